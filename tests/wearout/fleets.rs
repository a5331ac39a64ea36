//! The histories of fleets, and work orders, as they are kept.

use serde_json::Value;

use crate::life_data::{mean, read};
use crate::support::assert_near;

fn power_law(fit: &Value) -> [f64; 2] {
    let fits = fit["fits"].as_array().unwrap();
    let own = fits.iter().find(|own| own["process"] == "minimal-repair" && own["law"] == "weibull").unwrap();
    ["scale", "shape"].map(|name| own["parameters"][name]["value"].as_f64().unwrap())
}

/// Three machines are watched to 100. The shape is n / Σ ln(100 / t), and the scale 100 (3 / n)^(1 / shape).
#[test]
fn every_way_of_keeping_it() {
    let shape = 6.0 / [20.0, 70.0, 70.0, 90.0, 55.0, 80.0].map(|time: f64| (100.0 / time).ln()).iter().sum::<f64>();
    for (log, flags) in [
        (
            "rig,days,event|7,20,report|7,70,report|7,70,report|7,90,report|7,100,end|9,55,report|9,80,report|9,100,end|4,100,end",
            "",
        ),
        (
            "engine,days,count,event|7,20,1,Repair|9,55,1,Repair|7,70,2,Repair|9,80,1,Repair|7,90,1,Repair|4,100,0,End|7,100,0,End|9,100,0,End",
            "",
        ),
        (
            "machine,hours,failures|a,20,1|a,50,0|a,70,2|a,90,1|a,100,0|b,55,1|b,80,1|b,100,0|c,100,0",
            "--times cumulative",
        ),
        ("hours|20|70|70|90|100+|55|80|100+|100+", "--data history"),
        ("machine,gap,count|a,20,1|a,30,0|a,20,2|a,20,1|a,10,0|b,55,1|b,25,1|b,20,0|c,100,0", ""),
        (
            "nr,start,stop,event|5,0,20,1|5,20,40,0|5,40,70,1|5,70,70,1|5,70,90,1|5,90,100,0|8,0,55,1|8,55,80,1|8,80,100,0|3,0,100,0",
            "",
        ),
    ] {
        let fit = read(log, flags).unwrap_or_else(|error| panic!("{log}\n{error}"));
        assert!(fit["data"] == "history" && fit["units"] == 3 && fit["failures"] == 6, "{log}: {}", fit["reading"]);
        let [scale, found] = power_law(&fit);
        assert_near(Some(found), shape, 1e-4);
        assert_near(Some(scale), 100.0 * 0.5f64.powf(1.0 / shape), 1e-4);
    }
}

/// Under minimal repair, a machine watched to 50 and another watched from 50 on say what one watched throughout does.
#[test]
fn a_machine_first_watched_part_way_counts_from_then() {
    let whole = power_law(&read("cumulative|12|41|58|73|81|95|100+", "").unwrap());
    for (log, flags) in [
        (
            "machine,start,stop,event|a,0,12,1|a,12,41,1|a,41,50,0|b,50,58,1|b,58,73,1|b,73,81,1|b,81,95,1|b,95,100,0",
            "",
        ),
        ("machine,entry,hours|a,0,12|a,0,41|a,0,50+|b,50,58|b,50,73|b,50,81|b,50,95|b,50,100+", ""),
        (
            "machine,hours,event|a,12,failure|a,41,failure|a,50,end|b,50,bought|b,58,failure|b,73,failure|b,81,failure|b,95,failure|b,100,end",
            "--event bought=entry",
        ),
    ] {
        let fit = read(log, flags).unwrap_or_else(|error| panic!("{log}\n{error}"));
        assert!(fit["fits"].as_array().unwrap().iter().all(|own| own["process"] == "minimal-repair"), "{log}");
        power_law(&fit).into_iter().zip(whole).for_each(|(found, expected)| assert_near(Some(found), expected, 1e-4));
        assert_near(fit["mtbf"].as_f64(), 100.0 / 6.0, 1e-12);
    }
}

const ORDERS: &str = "Date,Asset,Text,Type,Part\
|2021-01-01,A,REPLACE THE BUCKET TOOTH,Z1,bucket|2021-01-01,A,hose failed at the end,Z1,hose|2021-01-11,A,new hose is fitted,Z1,hose\
|2021-01-15,A,start of the service,Z2,hose|2021-01-21,A,repair a leak here,Z1,bucket|2021-01-21,A,swap out the pin,Z1,bucket\
|2021-01-26,A,will not start,Z1,hose|2021-02-10,A,fault in the boom,Z1,bucket|2021-02-20,A,replace a burst hose,Z1,hose";

/// The record runs for 50 days from its first orders.
#[test]
fn work_orders_are_failures_whatever_their_text_and_those_of_one_day_are_accounted_for() {
    for (flags, logged, fitted, said) in [
        ("--where Type=z1", 8, 6, "1 failure in the same day as another: each is counted"),
        ("--where Type=Z1 --ties merge", 6, 5, "2 failures at the instant of another: merged"),
        ("--where Type=Z1 --where Type=Z2", 9, 7, "--where keeps 9 rows"),
    ] {
        let fit = read(ORDERS, &format!("--machine-column Asset {flags}")).unwrap();
        assert!(
            fit["failures_logged"] == logged && fit["failures"] == fitted && fit["reading"].to_string().contains(said),
            "{}",
            fit["reading"]
        );
        assert_near(mean(&fit), 50.0 / f64::from(fitted), 1e-5);
    }
    assert!(read(ORDERS, "--where Type=Z3").unwrap_err().contains("no row has `Z3`"));
    assert!(read(ORDERS, "--where Kind=Z1").unwrap_err().contains("no column `Kind`"));
}

/// 100 hours of work hold 5 failures of each part.
#[test]
fn by_a_part_the_time_between_the_others_failures_still_counts() {
    let log = "gap,part|5,a|15,b|10,a|2,a|5,b|23,b|11,a|4,b|18,a|7,b";
    let fit = read(log, "--by part").unwrap();
    [0, 1].into_iter().for_each(|group| assert_near(mean(&fit["groups"][group]), 20.0, 1e-5));
    assert!(read(log, "--where part=a").unwrap()["warnings"].to_string().contains("--by part keeps it"));
}

/// Five failures in 100 hours, beside numbers that count nothing.
#[test]
fn a_numbering_or_a_running_total_is_no_count() {
    for log in [
        "machine,n,gap|a,1,10|b,1,30|a,2,25|b,2,20|a,3,15",
        "machine,failure number,gap|a,3,15|a,2,25|a,1,10|b,2,20|b,1,30",
        "cumulative failures,hours|1,10|2,30|3,25|4,20|5,15",
        "start,stop|0,10|10,40|40,65|65,85|85,100",
    ] {
        let fit = read(log, "").unwrap_or_else(|error| panic!("{log}\n{error}"));
        assert!(fit["data"] == "history" && fit["failures"] == 5, "{log}: {}", fit["reading"]);
        assert_near(mean(&fit), 20.0, 1e-5);
    }
}

#[test]
fn readings_that_start_again_are_those_of_another_machine_and_a_mistyped_one_is_not() {
    let log = "hours|100|250|320|700|80|300|650|690|900|50|120|400|410|800";
    assert!(read(log, "").unwrap_err().contains("rise in runs"));
    let fit = read(log, "--times cumulative").unwrap();
    assert_eq!(fit["units"], 3);
    assert_near(mean(&fit), (700.0 + 900.0 + 800.0) / 14.0, 1e-5);
    assert!(read("cumulative|100|250|32|700|800|950", "").unwrap_err().contains("negative gap"));
}
