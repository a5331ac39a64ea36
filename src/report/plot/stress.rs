//! The bends as ranked bars.

use super::chart::{Chart, Style};
use super::scale::Scale;
use super::{BLUE, GREY, Panel, shorten};
use crate::report::stress::effect;
use crate::study::Stress;

pub(in crate::report) fn bars(stress: &Stress) -> Panel {
    let bends = || stress.bends.iter().rev();
    let largest = bends().map(|bend| 100.0 * bend.effect).fold(1.0, f64::max);
    let names = bends().map(|bend| shorten(&bend.assumption, 300.0)).collect();
    let x = Scale::linear("largest change in C(N), % of scale", [0.0, 1.5 * largest]);
    let mut chart =
        Chart::new("Which assumptions matter", x, Scale::slots("", names), 28.0 * bends().len().max(1) as f64);
    for (slot, bend) in (0u32..).map(f64::from).zip(bends()) {
        let (colour, label) =
            if bend.matters == Some(true) { (BLUE, "C(N) moves") } else { (GREY, "within the noise") };
        if bend.effect > 0.0 {
            chart.key(Style::Area(colour), label);
        }
        chart.block((0.0, slot - 0.32), (100.0 * bend.effect, slot + 0.32), colour, None);
        chart.note((100.0 * bend.effect, slot), &effect(bend));
    }
    chart.finish()
}
