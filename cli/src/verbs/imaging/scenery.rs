//! What a simulated camera looks at.

use std::path::PathBuf;

use camsim::{Scene, World};
use clap::Args;

use crate::base::failure::{Failure, Result};
use crate::context::options::path;
use crate::context::{Context, new_seed};

/// The options that `sim` has on each camera that gives images.
#[derive(Args)]
pub struct SceneryArgs {
    /// What the camera sees: stars, flat or dark, and on a ZIMPOL also sun [default: stars, or sun]
    #[arg(long, value_name = "SCENE")]
    scene: Option<String>,
    /// A file that names the scene, and is read at the start of each exposure
    #[arg(long, value_name = "FILE", value_parser = path())]
    scene_file: Option<PathBuf>,
    /// Makes the noise the same as in any other run with this number [default: new noise]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

impl SceneryArgs {
    /// `usual` is the camera's own default.
    pub fn world(self, usual: Scene, context: &Context) -> Result<World> {
        let world = World::with_seed(self.seed.unwrap_or_else(new_seed));
        let scene = self.scene.map(|name| Scene::parse_for(&name, usual)).transpose();
        world.set_scene(scene.map_err(|why| Failure::usage(format!("--scene: {why}")))?);
        if let Some(file) = self.scene_file {
            let console = context.console.clone();
            world.set_scene_file(file, move |warning| console.warn(warning));
        }
        Ok(world)
    }
}
