//! Each output format keeps a user's text as text.

use wearout::{Format, Report, Scenario};

use crate::support::{cycles, run, wear};

fn judged(format: Format) -> String {
    let rest = r#"title = "50% of <b>R&D</b> \\input{x} $_#~^ λ \u001b[31m\nnext"
        replacement.cost = 10
        policy.n_max = 2
        claim = [{ name = "=SUM(A1)|[x](y)*", cost = "5 / N" }]"#;
    let scenario = Scenario::from_toml("@pump", &wear("2", rest)).unwrap();
    [wearout::validate(&scenario, &cycles(1_000)).unwrap()].render(format)
}

#[test]
fn markdown_escapes_markup() {
    let text = judged(Format::Markdown);
    assert!(
        text.starts_with(r"## 50% of &lt;b&gt;R&amp;D&lt;/b&gt; \\input\{x\} \$\_\#\~\^ λ  \[31m next (@pump)"),
        "{text}"
    );
    assert!(
        text.contains("| N | =SUM(A1)\\|\\[x\\](y)\\* | analytic | simulated | ± (95%) |\n| ---: | ---: |"),
        "{text}"
    );
    assert!(
        text.contains("| 2 | 2.500000 | 2.500000 | 2.500000 | 0 |\n\n")
            && text.contains("\n\n- **agrees**: The formula"),
        "{text}"
    );
}

#[test]
fn latex_escapes_markup_and_uses_booktabs() {
    let text = judged(Format::Latex);
    let title = r"{50\% of \textless{}b\textgreater{}R\&D\textless{}/b\textgreater{} \textbackslash{}input\{x\} \$\_\#\textasciitilde{}\textasciicircum{} $\lambda$";
    assert!(text.contains(title) && text.is_ascii(), "{text}");
    assert!(text.contains("\\begin{tabular}{rrrrr}\n\\toprule\nN & =SUM(A1)\\textbar{}[x](y)* & analytic"), "{text}");
    assert!(text.contains("2 & 2.500000 & 2.500000 & 2.500000 & 0 \\\\\n\\bottomrule"), "{text}");
}

#[test]
fn latex_spells_out_the_symbols_that_it_cannot_set() {
    let text = run(&wear("1", "title = '√x ≪ 5 ☃'\nreplacement.cost = 1\npolicy.n_max = 1"), 200).render(Format::Latex);
    assert!(text.contains(r"$\surd$x $\ll$ 5 {[}U+2603]") && text.is_ascii(), "{text}");
}

#[test]
fn a_long_latex_table_is_split_to_fit_its_pages() {
    let text =
        run(&wear("1", "system.reward_rate = 2\nreplacement.cost = 1\npolicy.n_max = 100"), 200).render(Format::Latex);
    assert_eq!((text.matches("\\toprule").count(), text.matches(" & $-$1.").count()), (3, 200));
}

#[test]
fn csv_cells_cannot_become_spreadsheet_formulas() {
    assert!(
        judged(Format::Csv)
            .starts_with("scenario,subject,against,verdict,rows,message\n'@pump,'=SUM(A1)|[x](y)*,model,agrees,,")
    );
}

#[test]
fn a_terminal_is_sent_no_control_codes() {
    assert!(!judged(Format::Table).contains('\u{1b}'));
}

#[test]
fn a_missing_value_is_null_or_an_empty_cell() {
    let run =
        run(&format!("failure = [{}]\nreplacement.cost = 8\npolicy.n_max = 2", crate::support::OUT_OF_REACH), 256);
    assert!(run.render(Format::Csv).lines().last().unwrap().contains(",,1.0,"));
    assert!(run.render(Format::Json).contains("\"analytic\": null"));
}
