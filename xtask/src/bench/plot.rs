//! Draws the share of the time that the shutter is open, against the exposure.

use std::fmt::Write;
use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::Instant;

use anyhow::{Context, Result, anyhow};

use super::{Bench, Process};

const FILE: &str = "docs/open-shutter.svg";
const EXPOSURES: [f64; 6] = [0.5, 1.0, 2.0, 5.0, 10.0, 20.0];

struct Curve {
    label: &'static str,
    options: &'static str,
    /// The frame from whose start the time to the next is taken, from 0.
    frame: usize,
    colour: &'static str,
}

const CURVES: [Curve; 3] = [
    Curve {
        label: "32 x 32 pixels",
        options: "--frame 172,105,32,32",
        frame: 1,
        colour: "#007a5a",
    },
    // The second frame is the first to wait for a download.
    Curve { label: "full, --overlap", options: "--overlap", frame: 1, colour: "#0072b2" },
    Curve { label: "full frames", options: "", frame: 0, colour: "#c45100" },
];

pub fn open_shutter(bench: &Bench) -> Result<()> {
    // Each point has a camera of its own, since one after another would take minutes.
    let shares = std::thread::scope(|scope| {
        let start = |curve| EXPOSURES.map(|time| scope.spawn(move || share(bench, curve, time)));
        let curves = CURVES.each_ref().map(start).into_iter().flatten();
        curves
            .map(|it| it.join().map_err(|_| anyhow!("a series panicked"))?)
            .collect::<Result<Vec<_>>>()
    })?;
    std::fs::write(FILE, draw(&shares)?)?;
    eprintln!("drew {FILE}");
    Ok(())
}

fn share(bench: &Bench, curve: &Curve, exposure: f64) -> Result<f64> {
    let (_server, address) = bench.serve("sbig sim --paced")?;
    let folder = tempfile::tempdir_in(&bench.memory)?;
    let line = format!("sbig expose -d {address} -t {exposure} --count 3 -v {}", curve.options);
    let mut command = bench.camctl(&line);
    command.current_dir(&folder).stdout(Stdio::null()).stderr(Stdio::piped());
    let mut process = Process(command.spawn()?);
    let log = BufReader::new(process.0.stderr.take().context("stderr is not piped")?).lines();
    let starts = log.map_while(Result::ok).filter(|line| line.ends_with("> take_image"));
    let mut starts = starts.map(|_| Instant::now()).skip(curve.frame);
    let (first, next) = starts.next().zip(starts.next()).context("the series failed")?;
    Ok(exposure / (next - first).as_secs_f64())
}

fn draw(shares: &[f64]) -> Result<String> {
    let [shortest, .., longest] = EXPOSURES;
    let x = |time: f64| 70.0 + 420.0 * (time / shortest).log(longest / shortest);
    let y = |share: f64| 280.0 - 230.0 * share;
    let mut svg = String::from(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 620 330" width="620" height="330" font-family="sans-serif" font-size="13" fill="#222">
<rect width="620" height="330" fill="#fff"/>
<text x="16" y="26" font-size="15">Share of the time that the shutter is open, on a simulated ST-6</text>
<text x="280" y="320" text-anchor="middle">exposure of each frame</text>
"##,
    );
    for percent in (0..=100).step_by(25) {
        let y = y(f64::from(percent) / 100.0);
        writeln!(svg, r##"<path d="M60 {y:.0}H500" stroke="#ddd"/>"##)?;
        writeln!(svg, r#"<text x="54" y="{y:.0}" dy="4" text-anchor="end">{percent} %</text>"#)?;
    }
    for time in EXPOSURES {
        writeln!(svg, r#"<text x="{:.0}" y="299" text-anchor="middle">{time} s</text>"#, x(time))?;
    }
    let mut label_y = 0.0;
    for (Curve { label, colour, .. }, shares) in CURVES.iter().zip(shares.chunks(EXPOSURES.len())) {
        let mut points = String::new();
        for (time, &share) in EXPOSURES.into_iter().zip(shares) {
            let (x, y, percent) = (x(time), y(share), 100.0 * share);
            write!(points, " {x:.0},{y:.0}")?;
            let title = format!("<title>{label}, {time} s: {percent:.0} %</title>");
            writeln!(
                svg,
                r#"<circle cx="{x:.0}" cy="{y:.0}" r="3.5" fill="{colour}">{title}</circle>"#
            )?;
        }
        writeln!(
            svg,
            r#"<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>"#
        )?;
        // Curves may end close together.
        label_y = y(shares[shares.len() - 1]).max(label_y + 16.0);
        writeln!(svg, r#"<text x="506" y="{label_y:.0}" dy="4" fill="{colour}">{label}</text>"#)?;
    }
    Ok(svg + "</svg>\n")
}
