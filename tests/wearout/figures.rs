//! Plots and HTML reports.

use crate::support::{Desk, wear};

const ATTACK: &str = "</text></pre><script>alert(1)</script> & \"x\"";

fn texts(svg: &str) -> String {
    let document = roxmltree::Document::parse(svg).unwrap();
    assert!(document.descendants().all(|node| !node.has_tag_name("script")));
    assert!(!svg.contains("NaN") && !svg.contains("inf "), "{svg}");
    document.descendants().filter(roxmltree::Node::is_text).filter_map(|node| node.text()).collect::<Vec<_>>().join("|")
}

#[test]
fn every_study_draws_its_figure_and_keeps_text_as_text() {
    let desk = Desk::new();
    let rest = format!(
        "title = '{ATTACK}'\nparameters = {{ a = 2, R = 30 }}\nsystem.layout = 'cold-standby'\nreplacement.cost = 'R + (a - 2)^2'\npolicy.n_max = 9
        repair = {{ time = 3, wait = 1, cost = 9 }}\nclaim = [{{ name = '=<script>', cost = '9 / N' }}]"
    );
    desk.write("s.toml", wear("{ law = 'exponential', mean = 'geometric(20, a)' }", &rest));
    desk.write("t.csv", "n,cost\n2,1.5\n");
    for (line, expected) in [
        ("run s.toml", &["Near the minimum", "Simulated less analytic", "95% band for all N", "N* = "][..]),
        ("validate s.toml --table t.csv", &["=<script>", "printed", "less the model"]),
        ("stress s.toml", &["wear times more variable"]),
        ("optimize s.toml --over a=1..4", &["Over the whole range"]),
        ("sweep s.toml --vary R=-1..50:9", &["The least cost", "The best N", "invalid"]),
        ("sweep s.toml --vary R=20,90 --vary a=1.5,2.5", &["The best N", "2.5", "90"]),
        ("trace s.toml --n 9", &["unit 2", "working", "in repair", "waiting", "on standby"]),
    ] {
        let cycles = if line.starts_with("trace") { "" } else { "--cycles 2000" };
        assert_eq!(
            desk.command(&format!("{line} {cycles} --seed 77 --plot p.svg --report r.html")).status,
            0,
            "{line}"
        );
        let (drawn, html) = (texts(&desk.read("p.svg")), desk.read("r.html"));
        assert!(
            drawn.contains("<script>alert(1)</script>") && expected.iter().all(|text| drawn.contains(text)),
            "{drawn}"
        );
        assert!(!html.contains("<script") && html.contains("&lt;script&gt;alert(1)"), "{line}");
        assert!(!["href", "src=", "url(", "@import"].iter().any(|outside| html.contains(outside)), "{line}");
        let parts = [
            "<h2>Result",
            "<svg",
            "<h2>The model",
            "share one repairman",
            "seed 77, by",
            &format!("wearout {line}"),
            "n_max = 9",
        ];
        let places = parts.map(|part| html.find(part).unwrap_or_else(|| panic!("{line}: {part}")));
        assert!(places.is_sorted(), "{line}");
    }
    let sweep = desk.command("sweep s.toml --vary R=1 --cycles 200 --format csv").stdout;
    assert!(sweep.contains(",claim: =<script>,"), "{sweep}");
}

#[test]
fn a_flat_or_extreme_curve_still_draws() {
    let desk = Desk::new();
    for (time, cost, n_max) in [("1", "0", 1), ("1e-150", "1e150", 3), ("1e150", "1e-150", 3), ("1", "1", 10_000)] {
        desk.write("s.toml", wear(time, &format!("replacement.cost = {cost}\npolicy.n_max = {n_max}")));
        assert_eq!(desk.command("run s.toml --cycles 2 --plot p.svg").status, 0);
        assert!(texts(&desk.read("p.svg")).contains("analytic"));
    }
}

#[test]
fn a_failed_command_leaves_old_files_as_they_were() {
    let desk = Desk::new();
    desk.write("p.svg", "old");
    for options in [
        "--set R=-1 --plot p.svg",
        "--plot p.svg --report p.svg",
        "--plot p.png",
        "--plot p.svg --report absent/r.html",
    ] {
        assert_eq!(desk.command(&format!("run extreme-shock {options}")).status, 2, "{options}");
    }
    assert!(desk.read("p.svg") == "old" && std::fs::read_dir(desk.path()).unwrap().count() == 1);
}
