//! Life data: one life for each unit, however it is written down.

use serde_json::Value;
use wearout::{AgeCosts, FailureLog, Fit, Fitting, Format, Options, Report};

use crate::support::{Desk, assert_near, cycles, root, scenario};

fn advised(path: &str, planned: f64, failure: f64) -> Fit {
    let mut fitting = Fitting::default();
    fitting.age_costs = Some(AgeCosts::new(planned, failure));
    wearout::fit(&FailureLog::load(root().join(path)).unwrap(), &fitting, &Options::default()).unwrap()
}

/// The JSON of `fit`, or its error. `|` ends a line of the log.
pub fn read(log: &str, flags: &str) -> Result<Value, String> {
    let desk = Desk::new();
    desk.write("log.csv", log.replace('|', "\n"));
    let outcome = desk.command(format!("fit log.csv --format json {flags}").trim_end());
    serde_json::from_str(&outcome.stdout).map_err(|_| outcome.stderr)
}

/// The exponential mean, which is the time on test over the failures.
pub fn mean(fit: &Value) -> Option<f64> {
    let is_plain = |own: &&Value| own["law"] == "exponential" && own["parameters"].as_object().unwrap().len() == 1;
    fit["fits"].as_array()?.iter().find(is_plain)?["parameters"]["mean"]["value"].as_f64()
}

/// The file has exact, left-, right- and interval-censored lives, with counts and late entry.
#[test]
fn fits_figures_intervals_and_ages_are_scipys() {
    let fit = advised("tests/cases/inspections.csv", 1.0, 5.0);
    assert_eq!((fit.data.as_str(), fit.units, fit.failures, fit.trend.laplace), ("lives", 55, 44, None));
    for row in csv::Reader::from_path(root().join("tests/cases/inspections.expected.csv")).unwrap().deserialize() {
        let (law, likelihood, mean, b10, low, high, age, cost): (String, f64, f64, f64, f64, f64, Option<f64>, f64) =
            row.unwrap();
        let own = fit.fits.iter().find(|fit| fit.law == law).unwrap();
        let (policy, quantile) = (own.age_policy.as_ref().unwrap(), own.b10.unwrap());
        assert_near(Some(own.log_likelihood), likelihood, 1e-8);
        assert_eq!(policy.never_pays, age.is_none(), "{law}");
        let values = [own.mean_life.unwrap().value, quantile.value, policy.age.unwrap_or(1.0), policy.cost];
        values
            .into_iter()
            .zip([mean, b10, age.unwrap_or(1.0), cost])
            .for_each(|(found, expected)| assert_near(Some(found), expected, 1e-4));
        // The outline is good to 1% of the half-width.
        assert_near(quantile.low.map(|end| b10 - end), b10 - low, 0.01);
        assert_near(quantile.high.map(|end| end - b10), high - b10, 0.01);
    }
}

/// Failures at 10, 10 and 40, and suspensions at 25, 25 and 70: 180 on test.
#[test]
fn every_way_of_keeping_it() {
    for (log, flags) in [
        ("hours,status|10,1|25,0|40,1|10,1|70,0|25,0", ""),
        ("hours|25+|10|40|70+|10|25+", ""),
        ("time,state,qty|10,Failed,2|25,Censored,2|40,Failed,1|70,Censored,1|80,Failed,0", ""),
        ("Number in State;State F or S;Time|2;F;10,0|2;S;25,0|1;F;40,0|1;S;70,0", ""),
        ("failures,suspensions|10,25|10,25|40,|,70", ""),
        ("hours,failed,suspended|10,2,0|25,0,2|40,1,0|70,0,1", ""),
        ("serial,km,failed|a,10,TRUE|b,25,FALSE|c,40,TRUE|d,10,TRUE|e,70,FALSE|f,25,FALSE", ""),
        ("miles,mode|10,crack|25,censored|40,wear|10,wear|70,censored|25,censored", ""),
        ("miles,mode|10,crack|25,|40,wear|10,wear|70,|25,", "--event-column mode --event =end"),
        ("time,event,entry|15,1,5|125,0,100|40,1,0|30,1,20|71,0,1|25,0,0", ""),
        ("start,stop,event|5,15,1|100,125,0|0,40,1|20,30,1|1,71,0|0,25,0", ""),
        ("lower,upper|10,10|25,|40,40|10,10|70,inf|25,*", ""),
        (
            "installed,removed|2021-01-01,2021-01-11|2021-02-15,|2021-01-01,2021-02-10|2021-02-01,2021-02-11|2021-01-01,|2021-02-15,",
            "--end 2021-03-12",
        ),
        ("Ausfall,Zensur|10,|,25|40,|10,|,70|,25", "--column Ausfall"),
        ("time,cens|10,1.0|25,0.0|40,1.0|10,1.0|70,0.0|25,0.0", "--event 1=failure --event 0=end"),
        (
            "time;zensiert|10;nein|25;ja|40;nein|10;nein|70;ja|25;ja",
            "--event-column zensiert --event 1=end --event 0=failure",
        ),
        ("time,cause|10,1|25,0|40,2|10,2|70,0|25,0", "--event-column cause"),
        ("Last Inspected,State F or S,State End Time,Number in State|10,F,10,2|25,S,25,2|40,F,40,1|70,S,70,1", ""),
        ("time,status|10,2|25,1|40,2|10,2|70,1|25,1", "--event 2=failure --event 1=end"),
        (
            "Dauer,Zustand,Anzahl|10,kaputt,2|25,läuft,2|40,kaputt,1|70,läuft,1",
            "--column Dauer --event-column Zustand --event kaputt=failure --event läuft=end --count-column Anzahl",
        ),
    ] {
        let fit = read(log, flags).unwrap_or_else(|error| panic!("{log}\n{error}"));
        assert!(fit["data"] == "lives" && fit["units"] == 6 && fit["failures"] == 3, "{log}: {}", fit["reading"]);
        assert_near(mean(&fit), 60.0, 1e-5);
    }
}

/// Of 10 units inspected at 20, 4 had failed: exp(-20 / mean) = 0.6.
#[test]
fn failures_that_were_only_found_are_left_censored() {
    for log in
        ["hours,event,count|20,left,4|20,right,6", "start,end,count|*,20,4|20,*,6", "left,right,n|0,20,3|20,,6|0,20,1"]
    {
        let fit = read(log, "--law exponential").unwrap_or_else(|error| panic!("{log}\n{error}"));
        assert_near(mean(&fit), -20.0 / 0.6f64.ln(), 1e-5);
    }
}

#[test]
fn a_column_that_could_change_the_answer_is_asked_about_in_any_language() {
    for (log, expected) in [
        ("tiempo,roto|10,1|25,0|40,1|12,1|70,0|26,0", "--event-column roto"),
        ("время,отказ|10,да|25,нет|40,да|12,да|70,нет|26,нет", "--event-column"),
        ("hours,Zustand|10,kaputt|25,läuft|40,kaputt|12,kaputt|70,läuft", "--event WORD=end"),
        ("time,cause|10,1|33,0|21,2|50,1|12,1|70,0", "--event-column cause"),
        (
            "hours,event,w|50,Censored,288|150,Censored,148|230,Failed,1|250,Censored,124|330,Failed,1|420,Failed,1|990,Censored,1",
            "--count-column w",
        ),
        ("hours,t1,event|1,1,Left|2,1,Interval|3,2,Interval|3,3,Right", "--lower-column"),
        ("hours,status,个数|10,1,2|25,0,30|40,1,1|70,0,1|90,0,12", "--count-column 个数"),
        ("hours,status,Beginn|10,1,2.5|25,0,20|40,1,0|70,0,11|90,0,12", "--entry-column Beginn"),
        ("time,cens|10,1|25,0|40,1|10,1|70,0|25,0", "--event 1=failure --event 0=end"),
        ("time,status|10,2|25,1|40,2|10,2|70,1|25,1", "--event"),
        ("miles,mode|10,crack|25,|40,wear|10,wear|70,|25,", "--event-column mode"),
        ("hours,status|10,F|25,|40,F|12,F|70,|26,", "--event =end"),
        ("hours,count|10,2|25,2|40,1|70,5", "--data lives"),
        ("hours,inspected,failed|4,39,0|10,53,4|14,33,2|18,73,7", "`left` or `right`"),
        (
            "hours,event|3,failure|6,failure|8,failure|11,end|3,failure|8,failure|10,end|2,failure|9,end",
            "--data history",
        ),
        ("hours,status,count|10,1,2.5|25,0,2|40,1,1|70,0,1", "not a whole number"),
        ("time,event,entry|15,1,20|25,0,0|40,1,0|30,0,0", "before its unit came under observation"),
        ("lower,upper|10,5|20,30|25,", "ends before it starts"),
        ("hours,status|0,1|25,0|40,1|70,0", "age of 0"),
        ("hours,status|10,1|25,0|70,0", "at least 2"),
    ] {
        let error = read(log, "").expect_err(log);
        assert!(error.contains(expected) && error.contains("help"), "{log}\n{error}");
    }
}

#[test]
fn the_order_of_lives_changes_nothing_and_a_bare_list_says_first_that_it_may_be_lives() {
    let (sorted, mixed) = ("hours|3|5|7|18|43|85|91|98|100|130", "hours|85|3|130|7|98|18|5|100|43|91");
    assert_eq!(read(sorted, "--data lives").unwrap()["fits"], read(mixed, "--data lives").unwrap()["fits"]);
    let fit = wearout::fit(
        &FailureLog::from_text("log", &sorted.replace('|', "\n")),
        &Fitting::default(),
        &Options::default(),
    );
    let text = fit.unwrap().render(Format::Table);
    assert!(
        text.lines().nth(3).unwrap().contains("--data lives") && text.find("If they are lives") < text.find("trend"),
        "{text}"
    );
}

#[test]
fn by_a_mode_the_other_modes_are_censored_and_by_a_batch_they_are_left_out() {
    let log = "hours,event,mode,batch|10,F,crack,x|20,F,wear,x|30,S,,x|40,F,crack,y|50,F,wear,y|60,F,wear,y|90,S,,y";
    for (flags, expected) in
        [("--by mode", [("crack", 7, 150.0), ("wear", 7, 100.0)]), ("--by batch", [("x", 3, 30.0), ("y", 4, 80.0)])]
    {
        let fit = read(log, &format!("--data lives {flags}")).unwrap();
        for (group, (name, units, truth)) in fit["groups"].as_array().unwrap().iter().zip(expected) {
            assert!(group["group"] == name && group["units"] == units, "{flags}: {}", group["reading"]);
            assert_near(mean(group), truth, 1e-5);
        }
        assert_eq!(fit["groups"].as_array().unwrap().len(), 2);
    }
}

#[test]
fn the_written_scenario_costs_what_the_advice_says() {
    for (failure, never_pays) in [(5.0, false), (1.0, true)] {
        let fit = advised("docs/tutorial/bearings.csv", 1.0, failure);
        let (policy, run) = (fit.age_policy.unwrap(), wearout::run(&scenario(&fit.scenario), &cycles(20_000)).unwrap());
        assert_near(run.rows[0].analytic, policy.cost, 1e-6);
        assert!(
            policy.never_pays == never_pays && (never_pays || (policy.low < policy.age && policy.age < policy.high)),
            "{policy:?}"
        );
    }
}

#[test]
fn a_groups_name_stays_text_in_every_output() {
    let desk = Desk::new();
    desk.write("log.csv", "hours,event,lot\n10,F,=<b>\n20,F,=<b>\n30,S,=<b>\n15,F,y\n90,S,y\n");
    let outcome = desk
        .command("fit log.csv --by lot --planned-cost 1 --failure-cost 9 --plot f.svg --report f.html --format csv");
    assert!(outcome.stdout.contains(",'=<b>\n") && outcome.stderr.contains("`y` is not fitted"), "{}", outcome.stderr);
    let plot = desk.read("f.svg");
    assert!(roxmltree::Document::parse(&plot).is_ok() && plot.contains("Kaplan-Meier") && !plot.contains("NaN"));
    assert!(!desk.read("f.html").contains("<b>"));
}
