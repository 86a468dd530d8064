//! ASCOM Alpaca: the camera as device 0, with version 4 of its interface.

mod call;
mod columns;
mod device;
mod discovery;
mod image;
mod management;
mod reads;
mod writes;

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use axum::Router;
use axum::extract::{Path, Request, State};
use axum::http::StatusCode;
use axum::response::Response;
use axum::routing::get;

use self::call::{Call, Transaction};
use self::device::SharedDevice;
pub(super) use self::discovery::Discovery;
use self::reads::View;
use super::transfer::{self, Refusal};
use super::worker::Worker;
use crate::handle::Handle;

#[derive(Debug)]
struct Alpaca {
    camera: Handle,
    device: SharedDevice,
    transactions: AtomicU32,
    unique_id: String,
}

type Shared = State<Arc<Alpaca>>;

pub(super) fn routes(camera: Handle, worker: Worker, identity: &str) -> Router {
    let unique_id = management::unique_id(identity);
    let alpaca =
        Alpaca { camera, device: SharedDevice::new(worker), transactions: 0.into(), unique_id };
    Router::new()
        .route("/api/v1/camera/0/{member}", get(read).put(write))
        .route("/management/{*question}", get(manage))
        .route("/setup", get(setup))
        .route("/setup/v1/camera/0/setup", get(setup))
        .fallback(async || not_found())
        .with_state(Arc::new(alpaca))
}

impl Alpaca {
    fn transaction(&self, call: &Call) -> Transaction {
        let server = self.transactions.fetch_add(1, Ordering::Relaxed).wrapping_add(1).max(1);
        Transaction { client: call.transaction, server }
    }
}

async fn read(
    State(alpaca): Shared,
    Path(name): Path<String>,
    request: Request,
) -> Result<Response, Refusal> {
    let call = Call::of_query(request.uri().query())?;
    let (snapshot, device) = (alpaca.camera.snapshot(), alpaca.device.lock());
    let view = View { now: &snapshot, device: &device, client: call.client };
    if let "imagearray" | "imagearrayvariant" = name.as_str() {
        let image = device.require_connection(call.client).and_then(|()| device.image());
        return Ok(image::reply(image, request.headers(), alpaca.transaction(&call)));
    }
    let (value, fault) = reads::answer(&name, &view).ok_or_else(not_found)?;
    Ok(alpaca.transaction(&call).reply(Some(value), fault))
}

async fn write(
    State(alpaca): Shared,
    Path(name): Path<String>,
    request: Request,
) -> Result<Response, Refusal> {
    let call = Call::of_form(&transfer::read(request.into_body()).await?)?;
    let write = writes::parse(&name, &call)?.ok_or_else(not_found)?;
    let value = write.blank_value();
    let fault = write.perform(&alpaca.camera, &alpaca.device, call.client).await.err();
    Ok(alpaca.transaction(&call).reply(value, fault))
}

async fn manage(
    State(alpaca): Shared,
    Path(question): Path<String>,
    request: Request,
) -> Result<Response, Refusal> {
    let call = Call::of_query(request.uri().query())?;
    let sensor = alpaca.camera.snapshot().sensor;
    let value = management::answer(&question, &sensor, &alpaca.unique_id).ok_or_else(not_found)?;
    Ok(alpaca.transaction(&call).reply(Some(value), None))
}

async fn setup(State(alpaca): Shared) -> Response {
    management::setup_page(&alpaca.camera.snapshot().sensor, &alpaca.unique_id)
}

fn not_found() -> Refusal {
    let hint =
        "Nothing answers this path and method. The camera is at /api/v1/camera/0/, in lower case.";
    (StatusCode::NOT_FOUND, hint.into())
}
