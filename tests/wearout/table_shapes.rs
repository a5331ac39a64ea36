//! Right tables are called right, however they lie.

use wearout::{Validation, Verdict};

use crate::support::{case, cycles, example, finding, scenario, validate_table, wear};

/// C(N) is 100 a / N - 40.
fn judged(table: &str) -> wearout::Result<Validation> {
    let rest =
        "parameters.a = 1\nsystem.reward_rate = 40\nrepair.cost = 0\nreplacement.cost = '100 * a'\npolicy.n_max = 4";
    validate_table(&scenario(&wear("1", rest)), table, &cycles(200))
}

#[test]
fn each_shape_agrees_and_a_wrong_cell_in_it_is_found() {
    for table in [
        "N 1 2 3 4\nC(N) 60.00 10.00 -6.67 -15.00\n",
        "N\tAverage cost\n1\t$60.00\n2\t$10.00\n3\t($6.67)\n4\t15.00-\n",
        "N\tC(N) × 10^2\n1\t6000\n2\t1000\n3\t-667\n4\t-1500\n",
        "#row,n,cost\n1,1,60.00\n2,2,10.00\n3,3,-6.67\n4,4,-15.00\n",
        "N C(N)\n1 60.07 ± 0.05\n2 10.00 ± 0.05\n3 -6.67 ± 0.05\n4 -15.00 ± 0.05\n",
        "N\nC(N)\n1\n60.00\n2\n10.00\n3\n-6.67\n4\n-15.00\n",
        "Ｎ，Ｃ（Ｎ）\n１，６０．００\n２，１０．００\n３，－6.67\n４，－１５．００\n",
        "Table 2. Average cost for a = 0.5\nN C(N)\n1 10.00\n2 -15.00\n3 -23.33\n4 -27.50\n",
        "| N | a=1 | a=2 |\n| - | - | - |\n| 1 | 60.00 | 160.00 |\n| 2 | 10.00 | 60.00 |\n| 3 | -6.67 | 26.67 |\n",
        "N\\a 1 2\n1 60.00 160.00\n2 10.00 60.00\n3 -6.67 26.67\n",
        "\\diagbox{$a$}{$N$} & 2 & 3 \\\\\n1 & 10.00 & -6.67 \\\\\n2 & 60.00 & 26.67\n",
        "n,cost,availability\n1,60.00,1.000\n3,-6.67,1.000\n",
    ] {
        let verdict =
            |table: &str| finding(&judged(table).unwrap_or_else(|error| panic!("{error}")), "table", "model").verdict;
        assert_eq!(verdict(table), Verdict::Agrees, "{table}");
        assert_eq!(
            verdict(&table.replace("6.67", "7.67").replace("667", "767").replace("23.33", "24.33")),
            Verdict::Contradicted,
            "{table}"
        );
    }
}

#[test]
fn a_caption_that_sets_a_parameter_is_quoted() {
    let validation = judged("Table 2. Average cost for a = 0.5\nN C(N)\n1 10.00\n").unwrap();
    assert!(validation.warnings.iter().any(|warning| warning.message.contains("a = 0.5 is taken from the caption")));
}

#[test]
fn a_table_by_age_keeps_its_order_and_needs_a_header() {
    let (scenario, rows) = (example("age-replacement", &[]), "1000,0.004516\n200,0.005382\n500,0.003462\n");
    let validation = validate_table(&scenario, format!("T,cost\n{rows}"), &cycles(1_000)).unwrap();
    assert_eq!(finding(&validation, "table", "model").verdict, Verdict::Agrees);
    let ages = validation.rows.iter().filter(|row| row.printed.is_some()).map(|row| row.parameters["T"]);
    assert_eq!(ages.collect::<Vec<_>>(), [1000.0, 200.0, 500.0]);
    assert!(validate_table(&scenario, rows, &cycles(1_000)).unwrap_err().message().contains("header"));
}

#[test]
fn a_wholesale_contradiction_that_rests_on_a_guess_is_a_doubt() {
    let validation = judged("1 5.0\n2 6.0\n3 7.0\n4 9.0\n").unwrap();
    assert_eq!(finding(&validation, "table", "model").verdict, Verdict::Inconclusive);
    assert_eq!(Vec::from_iter(validation.rows.iter().filter_map(|row| row.verdict)), [Verdict::Inconclusive; 4]);
}

#[test]
fn one_spoiled_cell_of_a_two_way_table_is_named() {
    let table = "| N | p=0.02 | p=0.1 |\n| - | - | - |\n| 6 | -19.474 | -15.440 |\n| 7 | -19.697 | -16.132 |\n";
    let validation = validate_table(&case("events-two-failure-types"), table, &cycles(2_000)).unwrap();
    let found = finding(&validation, "table", "model");
    assert!(found.rows == [7] && found.message.contains("N = 7 with p = 0.1"), "{found:?}");
}

/// The best ages, and the least costs below, are from an independent SciPy program.
const BEST_AGES: &str = "failure_cost,shape=2,shape=3\n2,1091,810\n5,511,503\n10,336,382\n";

#[test]
fn a_caption_says_what_columns_with_only_a_setting_hold() {
    let judged = |table: String| validate_table(&example("age-replacement", &[]), table, &cycles(1_000)).unwrap();
    for caption in
        ["Table 3. Optimal replacement age T*", "\\caption{Optimum $T$ for various costs}", "**T*** by shape"]
    {
        let right = judged(format!("{caption}\n{BEST_AGES}"));
        assert_eq!(finding(&right, "optima", "model").verdict, Verdict::Agrees, "{caption}");
        assert_eq!(
            finding(&judged(format!("{caption}\n{}", BEST_AGES.replace("336", "505"))), "optima", "model").rows,
            [5]
        );
    }
    for table in [BEST_AGES, "Optimal policies\nfailure_cost,cost\n2,0.002076\n10,0.004751\n"] {
        assert_eq!(finding(&judged(table.to_owned()), "table", "model").verdict, Verdict::Inconclusive, "{table}");
    }
    let validation = self::judged("Table 1. Availability for two prices\nN a=1 a=2\n1 1.000 1.000\n").unwrap();
    assert_eq!(finding(&validation, "table", "model").verdict, Verdict::Agrees);
}

#[test]
fn a_best_value_is_never_judged_at_the_scenarios_own_decision() {
    let least =
        ["C*", "C(T*)", "Minimum cost"].map(|name| ("age-replacement", format!("failure_cost,{name}\n2,0.002076\n")));
    let of_two = ("wang-pham", "planned_cost,N*,\"C(T*,N*)\"\n8,11,2.742\n".to_owned());
    for (name, table) in least.into_iter().chain([of_two]) {
        let error = validate_table(&example(name, &[]), &table, &cycles(1_000)).unwrap_err();
        assert!(error.message().contains("no column `T*`"), "{table}: {error}");
    }
}

#[test]
fn whatever_is_passed_over_makes_a_wholesale_contradiction_a_doubt() {
    let verdict = |table: String| finding(&judged(&table).unwrap(), "table", "model").verdict;
    for (head, expected) in [
        ("Table 2\nN,C(N)", Verdict::Contradicted),
        ("N,Cost ($)", Verdict::Contradicted),
        ("Table 2. Average profit\nN,C(N)", Verdict::Inconclusive),
        ("Table 2. C(N) x 100\nN,C(N)", Verdict::Inconclusive),
        ("Table 2. Costs in thousands\nN,C(N)", Verdict::Inconclusive),
        ("Table 2 (a is 2)\nN,C(N)", Verdict::Inconclusive),
        ("Table 2, at price = 2\nN,C(N)", Verdict::Inconclusive),
        ("N,Cost (k$)", Verdict::Inconclusive),
        ("N,Cost per year", Verdict::Inconclusive),
    ] {
        assert_eq!(verdict(format!("{head}\n1,160.00\n2,60.00\n3,26.67\n")), expected, "{head}");
    }
    assert_eq!(verdict("list price,N,cost\n2,1,160.00\n2,2,60.00\n".to_owned()), Verdict::Inconclusive);
    assert_eq!(verdict("case,N,cost,spread\n1,1,160.00,3\n2,2,60.00,3\n".to_owned()), Verdict::Contradicted);
    assert_eq!(verdict("N,availability\n1,100.00\n".to_owned()), Verdict::Agrees);
}
