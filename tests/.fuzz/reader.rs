//! Feeds libFuzzer's inputs to the reader that `WEAROUT_READER` names.
#![no_main]

#[path = "../wearout/readers.rs"]
mod readers;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    match std::env::var("WEAROUT_READER").as_deref() {
        Ok("table") => readers::table(bytes),
        Ok("formula") => readers::formula(&text),
        Ok("latex") => readers::latex(&text),
        Ok("scenario") => readers::scenario(&text),
        Ok("log") => readers::log(&text),
        _ => panic!("set WEAROUT_READER to table, formula, latex, scenario or log"),
    }
});
