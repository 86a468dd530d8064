//! Tries vendored copies of the libraries as their users would.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::outside;
use crate::shell::{self, command, output};
use crate::{markdown, vendor};

/// What no driver may pull in with its default features, apart from the other drivers.
const HEAVY: [&str; 9] =
    ["camsim", "clap", "anyhow", "png", "tiff", "image", "axum", "hyper", "tower"];

/// The examples that the manual offers as a user's whole program.
const EXAMPLES: [(&str, &str); 7] = [
    ("axiom-daemon-proto", "gain"),
    ("axiom-daemon-proto", "own_parameter"),
    ("jai-wa1000", "flat_field"),
    ("sbig-st", "blocking"),
    ("sbig-st", "expose"),
    ("si-xcp", "cool_and_expose"),
    ("zimpol-proto", "series"),
];

pub fn check() -> Result<()> {
    let mut drivers = vendor::libraries()?;
    let mut faults = Vec::new();
    for library in &drivers {
        faults.extend(faults_of_copy(library)?);
    }
    ensure!(faults.is_empty(), "the vendored copies have faults:\n{}", faults.join("\n"));

    drivers.retain(|name| !vendor::SHARED.contains(&name.as_str()));
    drivers.iter().try_for_each(|driver| check_driver(driver, &drivers))?;
    check_server()
}

/// What is wrong with a copy before anything is built.
fn faults_of_copy(library: &str) -> Result<Vec<String>> {
    let scratch = tempfile::tempdir()?;
    let project = scratch.path();
    vendor::run(library, &project.join("vendor"))?;
    let copy = project.join("vendor").join(library);
    let mut faults = dead_ends(&copy)?;
    if !is_formatted(&copy)? {
        faults.push("`cargo fmt --check` fails in its own folder".into());
    }

    let manifest = format!(
        r#"
        package = {{ name = "fresh", edition = "2024" }}
        dependencies = {{ {library} = {{ path = "vendor/{library}" }} }}
        [workspace]
        "#
    );
    fs::write(project.join("Cargo.toml"), manifest)?;
    fs::create_dir(project.join("src"))?;
    fs::write(project.join("src/main.rs"), "fn main() {}\n")?;
    if !is_formatted(project)? {
        faults.push("`cargo fmt --check` fails in a user's workspace".into());
    }
    Ok(faults.iter().map(|fault| format!("{library}: {fault}")).collect())
}

fn is_formatted(folder: &Path) -> Result<bool> {
    let ended = command("cargo fmt --all --check").current_dir(folder).output()?;
    // The differences on stdout would fill the log, but a failure to run is worth seeing.
    eprint!("{}", String::from_utf8_lossy(&ended.stderr));
    Ok(ended.status.success())
}

/// The files that a copy's pages or rustdoc point to, and that it lacks.
fn dead_ends(copy: &Path) -> Result<Vec<String>> {
    let mut files = Default::default();
    vendor::collect(copy, Path::new(""), &mut files)?;
    let mut faults = Vec::new();
    for (path, contents) in files {
        let text = String::from_utf8_lossy(&contents);
        let targets = match path.extension().and_then(|it| it.to_str()) {
            Some("md") if path == Path::new("README.md") => pointers(&text),
            // The manual's pages also name files that are the user's own.
            Some("md") => markdown::local_links(&text).iter().map(|it| it.file.clone()).collect(),
            Some("rs") => pointers(&rustdoc(&text)),
            _ => continue,
        };
        let folder = copy.join(&path).with_file_name("");
        for target in targets {
            if !folder.join(&target).exists() && !copy.join(&target).exists() {
                faults.push(format!("{} points to {}", path.display(), target.display()));
            }
        }
    }
    Ok(faults)
}

/// The files that a text links to or names. Rustdoc's links to items have no extension.
fn pointers(text: &str) -> Vec<PathBuf> {
    let links = markdown::local_links(text).into_iter().map(|link| link.file);
    let files = links.filter(|file| file.extension().is_some() || file.components().count() > 1);
    files.chain(markdown::named_sources(text)).collect()
}

fn rustdoc(source: &str) -> String {
    let lines = source.lines().map(|line| {
        let line = line.trim_start();
        line.strip_prefix("///").or(line.strip_prefix("//!")).unwrap_or_default()
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// A fresh project on a vendored copy runs the driver's examples against its simulator.
fn check_driver(driver: &str, drivers: &[String]) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let project = scratch.path();
    [driver, "camfile"].iter().try_for_each(|name| vendor::run(name, &project.join("vendor")))?;
    fs::create_dir(project.join("src"))?;
    fs::write(project.join("src/main.rs"), "")?;
    // The same versions as the workspace, so that a new release elsewhere cannot fail the check.
    fs::copy("Cargo.lock", project.join("Cargo.lock"))?;
    let manifest = format!(
        r#"
        package = {{ name = "fresh", edition = "2024" }}
        features = {{ sim = ["{driver}/sim"] }}
        [dependencies]
        {driver} = {{ path = "vendor/{driver}" }}
        camfile = {{ path = "vendor/camfile" }}
        tokio = {{ version = "1", features = ["macros", "rt-multi-thread"] }}
        "#
    );
    fs::write(project.join("Cargo.toml"), manifest)?;

    let tree = output(outside(&mut command("cargo tree --edges normal --prefix none"), project))?;
    let is_unwanted =
        |name: &&str| HEAVY.contains(name) || drivers.iter().any(|it| it == name && it != driver);
    let unwanted: Vec<&str> =
        tree.lines().filter_map(|line| line.split(' ').next()).filter(is_unwanted).collect();
    ensure!(unwanted.is_empty(), "by default, {driver} pulls in {unwanted:?}");

    let examples: Vec<_> = EXAMPLES.iter().filter(|(owner, _)| *owner == driver).collect();
    ensure!(!examples.is_empty(), "no example of {driver} is listed");
    for (_, example) in examples {
        let source = fs::read(project.join(format!("vendor/{driver}/examples/{example}.rs")))?;
        fs::write(project.join("src/main.rs"), source)?;
        let printed = output(outside(&mut command("cargo run --quiet --features sim"), project))?;
        ensure!(!printed.is_empty(), "the example {example} of {driver} printed nothing");
    }
    Ok(())
}

/// Its example never ends, so it is only compiled.
fn check_server() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    vendor::run("camserve", scratch.path())?;
    let library = scratch.path().join("camserve");
    fs::copy("Cargo.lock", library.join("Cargo.lock"))?;
    shell::run(outside(&mut command("cargo check --quiet --example own_camera"), &library))
}
