//! The live page. All under `/page/` is for the page alone, and may change with it.

mod analysis;
mod clock;
mod exposures;
mod form;
mod frames;
mod pixels;
mod star;
mod status;
mod temperatures;
mod tile;
mod widths;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use axum::Router;
use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_LENGTH};
use axum::http::{StatusCode, Uri};
use axum::middleware::map_response;
use axum::response::Response;
use axum::routing::{get, post};
use serde::Serialize;

use self::clock::Clock;
use self::exposures::Exposures;
use self::form::Form;
use self::frames::FrameCache;
use self::status::Status;
use self::temperatures::Temperatures;
use self::tile::Tile;
use super::transfer::{self, Refusal, typed};
use super::worker::Worker;
use crate::error::Error;
use crate::handle::Handle;
use crate::shot::Shot;

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'";
/// How long a request for the status waits for a change. This sets the rate at which a page polls.
const LONG_POLL: Duration = Duration::from_millis(400);

macro_rules! files {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../../page/", $name)))),*] };
}
const FILES: &[(&str, &str)] = &files![
    "app.js",
    "cooling.js",
    "dom.js",
    "exposing.js",
    "figures.js",
    "gestures.js",
    "icon.svg",
    "night.js",
    "notices.js",
    "plot.js",
    "server.js",
    "settings.js",
    "style.css",
    "subframe.js",
    "viewer.js"
];

struct Page {
    camera: Handle,
    worker: Worker,
    clock: Clock,
    exposures: Mutex<Exposures>,
    temperatures: Mutex<Temperatures>,
    frames: Arc<tokio::sync::Mutex<FrameCache>>,
}

/// The answer to a request for an exposure.
#[derive(Serialize)]
struct Begun<'a> {
    ticket: u32,
    started: &'a str,
}

type Shared = State<Arc<Page>>;
type Reply = Result<Response, Refusal>;

pub(super) fn routes(camera: Handle, worker: Worker) -> Router {
    let page = Arc::new(Page {
        camera,
        worker,
        clock: Clock::start(),
        exposures: Mutex::default(),
        temperatures: Mutex::default(),
        frames: Arc::default(),
    });
    tokio::spawn(watch(Arc::downgrade(&page)));
    let headers =
        [("content-security-policy", POLICY), ("cross-origin-resource-policy", "same-origin")];
    let index = include_str!("../../../page/index.html");
    Router::new()
        .route("/", get(async move || typed("text/html; charset=utf-8", index)))
        .route("/frame.fits", get(fits))
        .route("/page/status", get(status))
        .route("/page/temperatures", get(temperatures))
        .route("/page/frame", get(frame))
        .route("/page/tile", get(tile))
        .route("/page/expose", post(expose))
        .route("/page/abort", post(abort))
        .route("/page/loop", post(set_looping))
        .route("/page/reset-widths", post(reset_widths))
        .route("/page/cooler", post(cooler))
        .route("/page/{file}", get(file))
        .route_layer(map_response(move |reply: Response| async move { (headers, reply) }))
        .with_state(page)
}

/// Does what is due with no browser open, until the server has gone.
async fn watch(page: Weak<Page>) {
    while let Some(page) = page.upgrade() {
        lock(&page.temperatures).add(&page.camera.snapshot().cooler);
        // This lets go of the page's last frame, which another client's may have replaced.
        lock(&page.exposures).settle(&page.camera);
        drop(page);
        tokio::time::sleep(temperatures::INTERVAL).await;
    }
}

async fn file(Path(name): Path<String>) -> Reply {
    let found = FILES.iter().find(|(known, _)| *known == name);
    let (_, text) = found.ok_or((StatusCode::NOT_FOUND, "The page has no such file.".into()))?;
    let kind = match name.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    Ok(typed(kind, *text))
}

/// With the `mark` of the last answer, it waits a little for an exposure to begin or end.
async fn status(State(page): Shared, uri: Uri) -> Reply {
    if let Some(seen) = Form::of_query(&uri).optional::<String>("mark")? {
        let mut changes = page.camera.subscribe();
        let changed = async { changes.wait_for(|now| status::mark(now) != seen).await.is_ok() };
        tokio::time::timeout(LONG_POLL, changed).await.ok();
    }
    let mut exposures = lock(&page.exposures);
    let now = exposures.settle(&page.camera);
    let samples = lock(&page.temperatures).count();
    as_json(&Status::new(&now, &page.clock, exposures.own(), samples))
}

async fn temperatures(State(page): Shared) -> Reply {
    as_json(&lock(&page.temperatures).describe())
}

async fn frame(State(page): Shared) -> Reply {
    let described = page.with_frames(|frames, camera| {
        let shot = camera.snapshot().latest.ok_or_else(no_frame)?;
        frames.describe(&shot)
    });
    as_json(&described.await?)
}

async fn tile(State(page): Shared, uri: Uri) -> Reply {
    let form = Form::of_query(&uri);
    page.clock.check(&form)?;
    let (number, step) = (form.required("frame")?, form.required("step")?);
    let tile = Tile { step, column: form.required("column")?, row: form.required("row")? };
    let png = page.with_frames(move |frames, camera| {
        frames.picture(number, tile, camera.snapshot().latest.as_deref())
    });
    Ok(typed("image/png", png.await?))
}

/// The latest frame, or with `frame` the one that a page shows.
async fn fits(State(page): Shared, uri: Uri) -> Reply {
    let form = Form::of_query(&uri);
    page.clock.check(&form)?;
    let shot = match form.optional("frame")? {
        Some(number) => page.frames.lock().await.find(number).ok_or_else(frames::replaced)?,
        None => Arc::downgrade(&page.camera.snapshot().latest.ok_or_else(no_frame)?),
    };
    let summed = shot.clone();
    let described = page.on_worker(move || {
        let shot = summed.upgrade().ok_or_else(frames::replaced)?;
        Ok((shot.fits().ok_or_else(no_frame)?.size(), file_name(&shot)))
    });
    let (size, name) = described.await?;
    let mut offset = 0;
    let body = transfer::stream(shot, move |shot, bytes| {
        let piece = shot.fits()?.read(offset, bytes);
        offset += piece.len();
        (!piece.is_empty()).then_some(piece)
    });
    let name = format!("attachment; filename=\"{name}\"");
    let headers = [(CONTENT_LENGTH, size.to_string()), (CONTENT_DISPOSITION, name)];
    Ok(typed("application/fits", (headers, body)))
}

fn file_name(shot: &Shot) -> String {
    let time = shot.frame.started.and_then(camfile::date_obs);
    let time = time.map_or("frame".into(), |it| it.replace(['-', ':'], "") + "Z");
    format!("{time}_{:04}.fits", shot.number)
}

async fn expose(State(page): Shared, body: Body) -> Reply {
    let form = page.read_command(body).await?;
    let (settings, after) = (form.settings()?, form.optional("after")?);
    let is_looping = form.optional("loop")?.unwrap_or(false);
    let begun = lock(&page.exposures).begin(&page.camera, settings, after, is_looping);
    as_json(&Begun { ticket: begun.map_err(refusal)?, started: &page.clock.started })
}

async fn abort(State(page): Shared, body: Body) -> Result<(), Refusal> {
    let ticket = page.read_command(body).await?.optional("ticket")?;
    lock(&page.exposures).abort(&page.camera, ticket);
    Ok(())
}

async fn set_looping(State(page): Shared, body: Body) -> Result<(), Refusal> {
    let form = page.read_command(body).await?;
    lock(&page.exposures).set_looping(form.required("ticket")?, form.required("on")?);
    Ok(())
}

async fn reset_widths(State(page): Shared, body: Body) -> Result<(), Refusal> {
    page.read_command(body).await?;
    page.frames.lock().await.widths.clear();
    Ok(())
}

async fn cooler(State(page): Shared, body: Body) -> Result<(), Refusal> {
    let form = page.read_command(body).await?;
    let done = match (form.required("on")?, form.optional::<f64>("percent")?) {
        (true, Some(percent)) => page.camera.drive_cooler(percent / 100.0).await,
        (true, None) => page.camera.cool(form.required("celsius")?).await,
        (false, _) => page.camera.stop_cooling().await,
    };
    done.map_err(refusal)
}

impl Page {
    async fn read_command(&self, body: Body) -> Result<Form, Refusal> {
        let form = Form::of(&transfer::read(body).await?);
        self.clock.check(&form).map(|()| form)
    }

    /// One job runs at a time. It keeps the lock if its browser leaves, so it is never done twice.
    async fn with_frames<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut FrameCache, &Handle) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let (mut frames, camera) = (self.frames.clone().lock_owned().await, self.camera.clone());
        self.on_worker(move || work(&mut frames, &camera)).await
    }

    async fn on_worker<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let done = self.worker.run(work).await;
        done.map_err(|why| (StatusCode::INTERNAL_SERVER_ERROR, why.into()))?
    }
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

fn as_json(reply: &impl Serialize) -> Reply {
    let json = serde_json::to_string(reply);
    let json = json.map_err(|error| (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()))?;
    Ok(typed("application/json", json))
}

fn no_frame() -> Refusal {
    (StatusCode::NOT_FOUND, "No frame has been taken yet.".into())
}

fn refusal(error: Error) -> Refusal {
    let status = match error {
        Error::Invalid(_) | Error::Unsupported(_) => StatusCode::BAD_REQUEST,
        Error::OutOfTurn(_) => StatusCode::CONFLICT,
        Error::Camera(_) => StatusCode::BAD_GATEWAY,
    };
    (status, error.with_advice())
}
