//! A pair of axes with marks between them, and a legend above.

use super::scale::AxisScale;
use super::{FONT, INK, LINE, Panel, WIDTH, shorten, text_width};
use crate::report::page::escape_markup;

const RIGHT: f64 = 24.0;
/// More markers than this would merge into a smear.
const MOST_MARKERS: usize = 120;

/// How a series is drawn. No two differ by colour alone.
#[derive(Clone, Copy)]
pub(super) enum Style {
    /// A colour and a dash pattern.
    Line(&'static str, &'static str),
    Area(&'static str),
    Dot(&'static str),
    Cross(&'static str),
    Ring(&'static str),
    Tick(&'static str),
}

pub(super) struct Chart {
    title: String,
    x: AxisScale,
    y: AxisScale,
    left: f64,
    height: f64,
    marks: String,
    legend: Vec<(Style, String)>,
}

impl Style {
    /// The sign for one point, or for the legend.
    fn sign(self, (x, y): (f64, f64)) -> String {
        let (path, paint) = match self {
            Self::Line(..) => ("m-11 0h22", self.paint()),
            Self::Area(_) => ("m-9-6h18v12h-18z", self.paint()),
            Self::Dot(colour) => ("m-2.5 0a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0", format!("fill=\"{colour}\"")),
            Self::Ring(colour) => ("m-7 0a7 7 0 1 0 14 0a7 7 0 1 0-14 0", Self::Line(colour, "none").paint()),
            Self::Cross(colour) => ("m-3.5-3.5l7 7m0-7l-7 7", Self::Line(colour, "none").paint()),
            Self::Tick(colour) => ("m0-5v10", format!("stroke=\"{colour}\"")),
        };
        format!("<path d=\"M{x:.1} {y:.1}{path}\" {paint}/>\n")
    }

    fn paint(self) -> String {
        match self {
            Self::Line(colour, dashes) => {
                format!("fill=\"none\" stroke=\"{colour}\" stroke-width=\"1.6\" stroke-dasharray=\"{dashes}\"")
            }
            Self::Area(colour) | Self::Dot(colour) | Self::Cross(colour) | Self::Ring(colour) | Self::Tick(colour) => {
                format!("fill=\"{colour}\"")
            }
        }
    }
}

impl Chart {
    pub(super) fn new(title: &str, x: AxisScale, y: AxisScale, height: f64) -> Self {
        let mut chart =
            Self { title: title.to_owned(), x, y, left: 0.0, height, marks: String::new(), legend: Vec::new() };
        let widest = chart.y_ticks().iter().map(|(_, text)| text_width(text)).fold(0.0, f64::max);
        chart.left = (widest + if chart.y.label.is_empty() { 16.0 } else { 40.0 }).max(76.0).ceil();
        chart
    }

    fn y_ticks(&self) -> Vec<(f64, String)> {
        self.y.ticks((self.height / 28.0) as usize)
    }

    pub(super) fn width(&self) -> f64 {
        WIDTH - self.left - RIGHT
    }

    fn place(&self, (x, y): (f64, f64)) -> (f64, f64) {
        (self.x.share(x) * self.width(), (1.0 - self.y.share(y)) * self.height)
    }

    /// Adds `label` to the legend, unless it is empty or there already.
    pub(super) fn key(&mut self, style: Style, label: &str) {
        if !label.is_empty() && self.legend.iter().all(|(_, known)| known != label) {
            self.legend.push((style, label.to_owned()));
        }
    }

    /// A line through the points, the area they enclose, or a sign at each.
    pub(super) fn draw(&mut self, style: Style, label: &str, points: impl IntoIterator<Item = (f64, f64)>) {
        let mut places: Vec<(f64, f64)> = points.into_iter().map(|point| self.place(point)).collect();
        places.dedup_by(|a, b| (a.0 - b.0).abs() < 0.4 && (a.1 - b.1).abs() < 0.4);
        if places.is_empty() {
            return;
        }
        self.key(style, label);
        if matches!(style, Style::Line(..) | Style::Area(_)) && places.len() > 1 {
            let path: Vec<String> = places.iter().map(|(x, y)| format!("{x:.1} {y:.1}")).collect();
            self.marks += &format!("<path d=\"M{}\" {}/>\n", path.join("L"), style.paint());
        } else {
            let step = if let Style::Dot(_) = style { places.len().div_ceil(MOST_MARKERS) } else { 1 };
            self.marks.extend(places.into_iter().step_by(step).map(|place| style.sign(place)));
        }
    }

    /// A piece of a line, which unlike a drawn one is nothing if it is short.
    pub(super) fn segment(&mut self, style: Style, label: &str, ends: [(f64, f64); 2]) {
        let [(x, y), (to_x, to_y)] = ends.map(|end| self.place(end));
        self.key(style, label);
        self.marks += &format!("<path d=\"M{x:.1} {y:.1}L{to_x:.1} {to_y:.1}\" {}/>\n", style.paint());
    }

    /// Between two curves, given as (x, low, high).
    pub(super) fn band(&mut self, colour: &'static str, label: &str, rows: &[(f64, f64, f64)]) {
        let widened: Vec<_> =
            rows.iter().flat_map(|&(x, low, high)| [(x - 0.1, low, high), (x + 0.1, low, high)]).collect();
        let rows = if rows.len() == 1 { &widened } else { rows };
        let outline = rows.iter().map(|row| (row.0, row.1)).chain(rows.iter().rev().map(|row| (row.0, row.2)));
        self.draw(Style::Area(colour), label, outline);
    }

    /// A box between two corners, with `text` in the given colour if it fits.
    pub(super) fn block(&mut self, from: (f64, f64), to: (f64, f64), colour: &str, text: Option<(&str, &str)>) {
        let (a, b) = (self.place(from), self.place(to));
        let (x, y, width, height) = (a.0.min(b.0), a.1.min(b.1), (a.0 - b.0).abs(), (a.1 - b.1).abs());
        self.marks += &format!(
            "<rect x=\"{x:.2}\" y=\"{y:.2}\" width=\"{width:.2}\" height=\"{height:.2}\" fill=\"{colour}\" shape-rendering=\"crispEdges\"/>\n"
        );
        if let Some((text, colour)) = text.filter(|(text, _)| text_width(text) + 2.0 <= width && FONT + 2.0 <= height) {
            let (x, y) = (x + width / 2.0, y + height / 2.0 + 0.35 * FONT);
            self.marks += &format!(
                "<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"middle\" fill=\"{colour}\">{}</text>\n",
                escape_markup(text)
            );
        }
    }

    /// `text` just right of a point.
    pub(super) fn note(&mut self, at: (f64, f64), text: &str) {
        let (x, y) = self.place(at);
        self.marks +=
            &format!("<text x=\"{:.1}\" y=\"{:.1}\">{}</text>\n", x + 5.0, y + 0.35 * FONT, escape_markup(text));
    }

    pub(super) fn finish(self) -> Panel {
        let mut panel = Panel::titled(&self.title);
        self.write_legend(&mut panel);
        let (left, top, width, height) = (self.left, panel.height + 14.0, self.width(), self.height);
        let rule =
            |panel: &mut Panel, path: String| panel.body += &format!("<path d=\"{path}\" stroke=\"#e4e4e4\"/>\n");
        for (value, text) in self.y_ticks() {
            let y = top + self.place((0.0, value)).1;
            rule(&mut panel, format!("M{} {y:.1}h{}", left - 4.0, width + 4.0));
            panel.text((left - 7.0, y), "end", INK, &text);
        }
        let fits = |ticks: &Vec<(f64, String)>| {
            ticks.windows(2).all(|pair| {
                (self.x.share(pair[1].0) - self.x.share(pair[0].0)) * width
                    >= text_width(&pair[0].1).max(text_width(&pair[1].1)) + 10.0
            })
        };
        for (value, text) in (1..=12).rev().map(|most| self.x.ticks(most)).find(fits).unwrap_or_default() {
            let x = left + self.place((value, 0.0)).0;
            rule(&mut panel, format!("M{x:.1} {top}v{}", height + 4.0));
            if x + text_width(&text) / 2.0 < WIDTH {
                panel.text((x, top + height + 14.0), "middle", INK, &text);
            }
        }
        // An inner drawing clips its marks, and needs no id that could clash within a page.
        panel.body += &format!(
            "<svg x=\"{left}\" y=\"{top}\" width=\"{width}\" height=\"{height}\">\n{}</svg>\n\
             <rect x=\"{left}\" y=\"{top}\" width=\"{width}\" height=\"{height}\" fill=\"none\" stroke=\"{INK}\" stroke-width=\"0.8\"/>\n\
             <text transform=\"translate(20 {}) rotate(-90)\" text-anchor=\"middle\">{}</text>\n",
            self.marks,
            top + height / 2.0,
            escape_markup(&shorten(&self.y.label, height + 40.0)),
        );
        panel.text(
            (left + width / 2.0, top + height + 33.0),
            "middle",
            INK,
            &shorten(&self.x.label, width + 2.0 * RIGHT),
        );
        panel.height = top + height + 48.0;
        panel
    }

    fn write_legend(&self, panel: &mut Panel) {
        let mut x = WIDTH;
        for (style, label) in &self.legend {
            let label = shorten(label, WIDTH / 2.0);
            let width = 38.0 + text_width(&label);
            if x + width > WIDTH {
                (x, panel.height) = (8.0, panel.height + LINE + 2.0);
            }
            let y = panel.height - 0.35 * FONT;
            panel.body += &style.sign((x + 11.0, y));
            panel.text((x + 26.0, y), "start", INK, &label);
            x += width;
        }
    }
}
