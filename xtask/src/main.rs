//! Development tasks: `cargo xtask --help`.

#![allow(clippy::print_stdout, clippy::print_stderr)]

mod bench;
mod ci;
mod codegen;
mod cross;
mod delivery;
mod dist;
mod fuzz;
mod markdown;
mod shell;
mod vendor;
mod wine;

use std::path::PathBuf;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run the linters and the checks with outside tools, which .ci/run installs
    Ci,
    /// Regenerate the AXIOM's FlatBuffers code from its schema; needs flatc
    Codegen {
        /// Write nothing, and fail if the committed code is out of date
        #[arg(long)]
        check: bool,
    },
    /// Measure the release binary beside its limits
    Bench(bench::Args),
    /// Run each client against its simulator through a link that fails at random
    Soak {
        /// The least number of faults on each camera's link, an eighth of each kind
        #[arg(long, default_value_t = 4000)]
        faults: u32,
        /// The first seed. With --faults 1, it repeats a run that failed
        #[arg(long, default_value_t = 0)]
        seed: u64,
        /// Only this camera
        camera: Option<String>,
    },
    /// Run each fuzz target for five minutes; needs cargo-fuzz
    Fuzz(fuzz::Args),
    /// Pack the release binary with its manual into target/dist
    Dist {
        /// For another machine: armv7-unknown-linux-gnueabihf, aarch64-unknown-linux-gnu or
        /// x86_64-pc-windows-gnu
        #[arg(long, value_name = "TRIPLE", value_parser = cross::Target::named)]
        target: Option<&'static cross::Target>,
    },
    /// The part of CI for other machines: ARMv7 under qemu, Windows under Wine, compiling for macOS
    Cross,
    /// Run the tests' Windows build under Wine
    Wine {
        /// Only the tests that have one of these in their name
        filters: Vec<String>,
    },
    /// The part of CI that tries each way of installing and vendoring
    Delivery {
        /// Only the vendored copies, which need no release build
        #[arg(long)]
        vendored: bool,
    },
    /// Copy a library and what it needs of ours into a folder, with manifests that stand alone
    Vendor {
        /// A driver, such as zimpol-proto, or camfile or camserve
        #[arg(value_name = "CRATE")]
        driver: String,
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
}

fn main() -> anyhow::Result<()> {
    let called_in = std::env::current_dir()?;
    std::env::set_current_dir(shell::workspace())?;
    match Task::parse() {
        Task::Ci => ci::run(),
        Task::Codegen { check } => codegen::run(check),
        Task::Bench(args) => bench::run(args),
        Task::Soak { faults, seed, camera } => {
            let mut campaign = shell::command("cargo test --package soak -- --nocapture");
            campaign.env("SOAK_FAULTS", faults.to_string()).env("SOAK_SEED", seed.to_string());
            shell::run(campaign.args(camera))
        }
        Task::Fuzz(args) => fuzz::run(args),
        Task::Dist { target } => dist::run(target).map(|path| println!("{}", path.display())),
        Task::Delivery { vendored: true } => delivery::vendored::check(),
        Task::Delivery { vendored: false } => delivery::check(),
        Task::Cross => ci::build_for_other_machines().and_then(|()| ci::check_other_machines()),
        Task::Wine { filters } => wine::test(&filters),
        Task::Vendor { driver, folder } => vendor::run(&driver, &called_in.join(folder)),
    }
}
