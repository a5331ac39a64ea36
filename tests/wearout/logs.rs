//! One history of failures, kept in many ways, gives one fit.

use wearout::{FailureLog, Fit, Fitting, LifeLaw, Options, Process};

use crate::support::{Desk, assert_near};

/// With an exponential law, the fitted mean is the working time over the failures.
fn fitted(text: &str) -> wearout::Result<Fit> {
    let mut fitting = Fitting::default();
    (fitting.processes, fitting.laws) = (vec![Process::Renewal, Process::Geometric], vec![LifeLaw::Exponential]);
    wearout::fit(&FailureLog::from_text("log.csv", text), &fitting, &Options::default())
}

fn figures(text: &str) -> [f64; 2] {
    let fit = fitted(text).unwrap_or_else(|error| panic!("{text}\n{error}"));
    let of = |process: &str, name| {
        fit.fits.iter().find(|fit| fit.process == process).unwrap().parameter(name).unwrap().value
    };
    [of("renewal", "mean"), of("geometric", "ratio")]
}

fn rows(heading: &str, cells: &str) -> String {
    format!("{heading}\n{}\n", cells.replace('|', "\n"))
}

/// Gaps of 30, 14, 25, 9, 16 and 6 days, and 5 more without a failure.
#[test]
fn every_way_of_keeping_it() {
    let reference = figures(&rows("gap", "30|14|25|9|16|6|5+"));
    assert_near(Some(reference[0]), 105.0 / 6.0, 1e-6);
    for text in [
        "30\n14\n25\n9\n16\n6\n5+\n".to_owned(),
        "30, 14, 25, 9, 16, 6, 5+".to_owned(),
        rows("Time,F/S", "30,F|14,F|25,F|9,F|16,F|6,F|5,S"),
        rows("Pump 7, log of 2021\n\nNo;TBF (days);censored", "1;30,0;0|2;14,0;0|3;25,0;0|4;9,0;0|5;16,0;0|6;6,0;0|7;5,0;1"),
        rows("failure no,days between failures,status", "7,5,0|6,6,1|5,16,1|4,9,1|3,25,1|2,14,1|1,30,1"),
        rows("Unit Days Event", "A 0 Start|A 30 report|A 44 report|A 69 report|A 78 report|A 94 report|A 100 report|A 105 End"),
        rows("cumulative days\tevent", "105\tend|100\tfailure|94\tfailure|78\tfailure|69\tfailure|44\tfailure|30\tfailure"),
        rows("date,event", "2021-01-01,installed|2021-01-31,failure|2021-02-14,failure|2021-03-11,failure|2021-03-20,failure|2021-04-05,failure|2021-04-11,failure|2021-04-16,end"),
        rows("When", "16/04/2021 08:00+01:00|11/04/2021 07:00Z|05/04/2021 7:00 AM|20/03/2021 07:00|11/03/2021 07:00|14/02/2021 07:00|31/01/2021 07:00|01/01/2021 07:00")
            .replace("When\n", "When,state\n").replace("+01:00\n", "+01:00,running\n"),
        rows("Date;Status", "Jan 1, 2021;new|31 January 2021;failed|14-Feb-21;failed|11.03.2021;failed|2021/3/20;failed|Mon, 5th Apr 2021;failed|2021年4月11日;failed|4/16/2021;ok"),
        rows("date,downtime (h),event", "2021-01-01,,start|2021-01-31,24,failure|2021-02-15,48,failure|2021-03-14,24,failure|2021-03-24,24,failure|2021-04-10,48,failure|2021-04-18,24,failure|2021-04-24,,end"),
    ] {
        let found = figures(&text);
        assert!(found.iter().zip(reference).all(|(a, b)| (a / b - 1.0).abs() < 1e-5), "{text}: {found:?}");
    }
}

#[test]
fn a_replacement_starts_afresh_as_another_machine_does() {
    let reference = figures(&rows("machine,gap", "a,30|b,28|a,14|b,20|a,9|b,7|a,4+"));
    for text in [
        rows(
            "hours,event",
            "30,failure|44,failure|53,failure|57,replacement|85,failure|105,failure|112,failure|112,end",
        ),
        rows(
            "hours,event",
            "30,failure|44,failure|53,failure|57,preventive replacement|28,failure|48,failure|55,failure|55,end",
        ),
        rows("gap,action", "28,repair|20,repair|7,replace|30,repair|14,repair|9,repair|4,running"),
    ] {
        let found = figures(&text);
        assert!(found.iter().zip(reference).all(|(a, b)| (a / b - 1.0).abs() < 1e-5), "{text}: {found:?}");
    }
}

#[test]
fn what_is_ambiguous_or_wrong_is_named_with_its_line_and_remedy() {
    for (text, line, expected) in [
        (rows("hours", "3|9|14|20|31|40"), Some(2), "--times"),
        (rows("date", "03/04/2021|05/04/2021|01/05/2021|09/05/2021|02/06/2021|07/07/2021"), Some(2), "--dates"),
        (rows("gap", "3|9|0|20|4|40"), Some(4), "--ties"),
        (rows("gap", "3|9|-2|20|4|40"), Some(4), "negative"),
        (rows("cumulative", "3|9|14|12|31|40"), Some(5), "negative gap"),
        (rows("cumulative", "3|9|9|12|31|40"), Some(4), "--ties"),
        (rows("gap", "3|9|about 5|20|4|40"), Some(4), "not a number"),
        (rows("gap", "unknown|9|5|20|4|40"), Some(2), "not a number"),
        (rows("date", "2021-01-05|2021-02-30|2021-03-01|2021-03-09"), Some(3), "calendar"),
        (rows("hours,event", "3,failure|9,overhaul|14,failure"), Some(3), "--event"),
        (rows("a,b", "3,7|9,2|5,8|20,1|4,4"), Some(2), "--column"),
        (rows("pump,gap", "a,3|a,9|b,5|b,20|b,4|Total,41"), Some(7), "sums up"),
        (rows("no,gap", "1,3|2,9|3,5|4,20|5,4|,41"), Some(7), "sums up"),
        (rows("Pump A,Pump B", "3,7|9,2|5,8|20,1|4,4"), Some(2), "column `machine`"),
        (rows("which,gap", "north,3|south,9|north,5|south,20|north,4|south,7"), Some(2), "--machine-column which"),
        (rows("gap,d", "3,1|9,1|5,0|20,1|4,1|7,1"), Some(2), "--event-column d"),
        (rows("gap", "3|9|5"), None, "at least 5"),
        (rows("gap", "3|3|3|3|3|3"), None, "the same time"),
        (String::new(), Some(1), "no rows"),
    ] {
        let error = fitted(&text).err().unwrap_or_else(|| panic!("accepted: {text}"));
        assert!(
            error.line() == line && error.to_string().contains(expected) && error.help().is_some(),
            "{text}\n{error}"
        );
    }
}

#[test]
fn the_flag_that_a_message_names_settles_it() {
    let desk = Desk::new();
    for (text, flags) in [
        (rows("hours", "3|9|14|20|31|40"), "--times cumulative"),
        (
            rows("date", "03/04/2021|05/04/2021|01/05/2021|09/05/2021|02/06/2021|07/07/2021"),
            "--dates day-first --start 01/01/2021 --end 01/09/2021",
        ),
        (rows("gap", "3|9|0|20|4|40|7"), "--ties merge"),
        (
            rows("gap,event", "3,failure|9,failure|2,overhaul|14,failure|5,failure|8,failure|1,failure"),
            "--event overhaul=planned",
        ),
        (rows("a,b", "3,7|9,2|5,8|20,1|4,4|6,6"), "--column b"),
    ] {
        desk.write("log.csv", text);
        let outcome = desk.command(&format!("fit log.csv {flags}"));
        assert!(
            outcome.stdout.contains("There are 6 failures") && outcome.stderr.contains("too few"),
            "{flags}: {}",
            outcome.stderr
        );
    }
}

#[test]
fn what_may_have_been_misread_is_warned_of() {
    for (text, expected) in [
        (rows("gap", "40|31|30|22|17|12|9|5|2"), "in order of size"),
        (rows("hours", "3|9|14|20|31|40|44|52|70"), "--data lives"),
        (rows("pump,gap,seal", "a,3,x|a,9,y|b,5,y|b,20,x|b,4,z|a,7,w|a,2,x"), "--by seal"),
    ] {
        let warnings = fitted(&text).unwrap().warnings;
        assert!(warnings.iter().any(|warning| warning.message.contains(expected)), "{text}: {warnings:?}");
    }
}
