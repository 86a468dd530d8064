//! `restore`: the tables, then the settings that put them to use, and last the EEPROM.

use jai_wa1000::commands::{self, Area, Table};
use serde_json::json;

use super::tables::{self, Compared, Stored};
use crate::base::failure::{Failure, Result};
use crate::base::record::Record;
use crate::cameras::jai::{Jai, settings};
use crate::context::options::Consent;
use crate::context::{Context, document};
use crate::verbs::camera::Camera;
use crate::verbs::dump::{Dump, Report, Restoration, RestoreArgs};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  camctl jai restore good.toml --dry-run\n  \
                        camctl jai restore good.toml\n  \
                        camctl jai restore whole.toml --save 1 --yes")]
pub struct Args {
    #[command(flatten)]
    common: RestoreArgs,
    /// Also write the corrections that were measured on another camera's sensors
    #[arg(long)]
    force: bool,
    /// Once all reads back right, store it in the EEPROM for power-up: 1 or user1, 2 or user2
    #[arg(long, value_name = "AREA")]
    save: Option<Area>,
    #[command(flatten)]
    consent: Consent,
}

/// One restore, from its checks to its report.
struct Job {
    settings: Restoration,
    /// The file's tables that are meant for this camera.
    accepted: Vec<Table>,
    /// Those of them that the camera does not hold yet.
    differing: Vec<Stored>,
    /// The file's tables that belong to another camera.
    skipped: Vec<Table>,
    written: Vec<Table>,
    saved: Option<Area>,
}

pub async fn run(camera: &mut Jai, args: Args, context: &Context) -> Result<()> {
    let is_dry_run = args.common.dry_run;
    if let Some(area) = args.save {
        area.check_savable()?;
        if !is_dry_run {
            args.consent.require(&format!(
                "--save replaces the settings stored in area {area}, and the stored copy of each \
                 table that is restored"
            ))?;
        }
    }
    let mut job = Job::prepare(camera, &args, context).await?;
    let result = if is_dry_run {
        job.rehearse(camera, args.save, context).await
    } else {
        job.carry_out(camera, args.save, context).await
    };
    let changed = job.changed();
    if result.is_err() && changed.0.is_empty() {
        return result;
    }
    job.report(is_dry_run).print(&context.console);
    result.map_err(|failure| failure.after_setting(&changed))
}

impl Job {
    /// Checks the whole file, and finds out what is to be written. It changes nothing.
    async fn prepare(camera: &mut Jai, args: &Args, context: &Context) -> Result<Self> {
        let document = document::read(&args.common.file)?;
        let (dump, mut stored) = super::parse(&document, &args.common.file)?;
        let mut settings = Restoration::prepare(camera, &dump, &args.common, context).await?;
        let skipped = if args.force {
            Vec::new()
        } else {
            foreign_tables(camera, &dump, &stored, context).await?
        };
        stored.retain(|it| !skipped.contains(&it.table));
        let accepted: Vec<Table> = stored.iter().map(|it| it.table).collect();
        review_selectors(&mut settings, &accepted, &skipped, context)?;
        // Settings that cannot be reached must be refused before the first table is written.
        camera.verify(&settings.changes()).await?;
        let compared = tables::compare(camera, stored, context).await?;
        let differing = compared.into_iter().filter(Compared::differs).map(|it| it.stored);
        Ok(Self {
            settings,
            accepted,
            differing: differing.collect(),
            skipped,
            written: Vec::new(),
            saved: None,
        })
    }

    /// Notes what [`carry_out`](Self::carry_out) would do.
    async fn rehearse(
        &mut self,
        camera: &mut Jai,
        save: Option<Area>,
        context: &Context,
    ) -> Result<()> {
        self.settings.run(camera, context).await?;
        self.written = self.differing.iter().map(|it| it.table).collect();
        self.saved = save;
        Ok(())
    }

    async fn carry_out(
        &mut self,
        camera: &mut Jai,
        save: Option<Area>,
        context: &Context,
    ) -> Result<()> {
        let result = self.write(camera, context).await;
        let Some(area) = save else { return result };
        let result = result.and_then(|()| context.stop.failure().map_or(Ok(()), Err));
        result.map_err(|failure| failure.note("nothing was saved to the EEPROM"))?;

        let if_cut_short = "the EEPROM may hold only a part of what was restored";
        let _whole = context.stop.defer(if_cut_short);
        let _bar = context.console.progress("saving to the EEPROM", None);
        // A table that needed no write is saved too, since it may be only in the camera's RAM.
        let saving = camera.client().await?.save_for_power_up(area, &self.accepted).await;
        saving.map_err(|error| Failure::from(error).note(if_cut_short))?;
        self.saved = Some(area);
        Ok(())
    }

    async fn write(&mut self, camera: &mut Jai, context: &Context) -> Result<()> {
        tables::write(camera, &self.differing, &mut self.written, context).await?;
        self.settings.run(camera, context).await
    }

    /// The tables and settings that were written.
    fn changed(&self) -> Record {
        let mut changed = Record::default();
        for table in &self.written {
            changed.push(table.to_string(), table.indices().len() as i64);
        }
        changed.0.extend(self.settings.applied().0.iter().cloned());
        changed
    }

    fn report(&self, is_dry_run: bool) -> Report {
        let Report { mut lines, mut json } = self.settings.report();
        let was = if is_dry_run { "would be" } else { "was" };
        for table in &self.written {
            lines.push(format!("# table {table} {was} written"));
        }
        for table in &self.skipped {
            lines.push(format!("# table {table} {was} skipped, and needs --force"));
        }
        if let Some(area) = self.saved {
            lines.push(format!("# area {area} {was} saved"));
        }
        if let Some(skipped) = json["skipped"].as_array_mut() {
            skipped.extend(codes(&self.skipped).into_iter().map(Into::into));
        }
        json["tables"] = json!(codes(&self.written));
        json["saved"] = json!(self.saved.map(|area| area.to_string()));
        Report { lines, json }
    }
}

/// The file's sensor-specific tables, unless it is known to come from this camera.
async fn foreign_tables(
    camera: &mut Jai,
    dump: &Dump<'_>,
    stored: &[Stored],
    context: &Context,
) -> Result<Vec<Table>> {
    let specific: Vec<Table> =
        stored.iter().map(|it| it.table).filter(|table| table.is_sensor_specific()).collect();
    if specific.is_empty() {
        return Ok(specific);
    }
    let own = camera.client().await?.get(commands::CAMERA_ID).await?;
    let own = own.trim();
    let origin = match dump.camera_id.as_deref().unwrap_or_default().trim() {
        // Two cameras without an ID need not be the same.
        "" => "the file has no camera_id".into(),
        id if id.eq_ignore_ascii_case(own) => return Ok(Vec::new()),
        id => format!("the file is from camera {id:?}, and this is {own:?}"),
    };
    context.console.warn(format!(
        "{origin}, so the corrections that belong to one sensor are skipped: {}; calibrate this \
         camera, or add --force",
        codes(&specific).join(", ")
    ));
    Ok(specific)
}

/// Finds the settings that would switch the camera to a table that it does not receive. They are
/// left alone if the table was skipped, and get a warning if the file does not hold it.
fn review_selectors(
    restoration: &mut Restoration,
    accepted: &[Table],
    skipped: &[Table],
    context: &Context,
) -> Result<()> {
    let changes = settings::parsed(&restoration.changes())?;
    let mut unbacked = Vec::new();
    for table in Table::beyond_settings().filter(|table| !accepted.contains(table)) {
        let Some(selection) = table.selection().filter(|it| changes.contains(it)) else { continue };
        if skipped.contains(&table) {
            let why = format!("is left alone, since {selection} would use the skipped {table}");
            restoration.skip(selection.reference().to_string(), why);
        } else {
            unbacked.push(format!("{selection} uses {table}"));
        }
    }
    if !unbacked.is_empty() {
        context.console.warn(format!(
            "the file selects user data that it does not hold ({}), so the camera will use \
             whatever it has there; `dump --tables` includes the tables",
            unbacked.join(", ")
        ));
    }
    Ok(())
}

fn codes(tables: &[Table]) -> Vec<String> {
    tables.iter().map(Table::to_string).collect()
}
