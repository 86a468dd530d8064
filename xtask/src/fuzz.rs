//! Runs the fuzz targets, each from seeds that get it past its parser's first bytes.

use anyhow::Result;

use crate::shell::{self, command};

/// Folders whose files are good seeds too, beside `xtask/fuzz/seeds/<target>`.
const BORROWED: [(&str, &str); 3] = [
    ("si_xml", "crates/si-xcp/src/sim/files"),
    ("user_files", "testdata"),
    ("zimpol_wire", "testdata/zimpol"),
];

#[derive(clap::Args)]
pub struct Args {
    /// How long to run each target
    #[arg(long, default_value_t = 300)]
    seconds: u32,
    /// Only these targets
    targets: Vec<String>,
}

pub fn run(Args { seconds, mut targets }: Args) -> Result<()> {
    if targets.is_empty() {
        targets.extend(
            shell::output(&mut command("cargo fuzz list --fuzz-dir xtask/fuzz"))?
                .lines()
                .map(String::from),
        );
    }
    std::fs::copy("Cargo.lock", "xtask/fuzz/Cargo.lock")?;
    for target in targets {
        let corpus = format!("xtask/fuzz/corpus/{target}");
        std::fs::create_dir_all(&corpus)?;
        let own = Some(format!("xtask/fuzz/seeds/{target}"))
            .filter(|it| std::path::Path::new(it).is_dir());
        let borrowed = BORROWED.iter().filter(|it| it.0 == target).map(|it| it.1);
        // No sanitizer, so that stable Rust will do. Overflow checks and assertions are on.
        let mut fuzz = command(&format!(
            "cargo fuzz run --fuzz-dir xtask/fuzz --sanitizer none -a -O {target} {corpus}"
        ));
        fuzz.args(own).args(borrowed).args(["--", "-max_len=8192", "-timeout=20", "-verbosity=0"]);
        shell::run(fuzz.arg(format!("-max_total_time={seconds}")).arg("-print_final_stats=1"))?;
    }
    Ok(())
}
