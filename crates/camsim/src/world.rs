//! All that is outside the camera, and so outlasts its restart.

use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

use crate::mount::Mount;
use crate::scene_file::SceneFile;
use crate::{Exposure, Relays, Scene};

/// The scene, the mount and the source of the noise. A clone is the same world, so one can be kept
/// in order to change the scene of a running simulator. The default has the seed 1.
#[derive(Clone)]
pub struct World(Arc<Mutex<State>>);

struct State {
    scene: Option<Scene>,
    file: Option<SceneFile>,
    mount: Mount,
    /// Gives each exposure the seed of its noise.
    seeds: Xoshiro256PlusPlus,
}

impl World {
    /// Two worlds with one seed give the same noise, frame by frame.
    pub fn with_seed(seed: u64) -> Self {
        let seeds = Xoshiro256PlusPlus::seed_from_u64(seed);
        Self(Arc::new(Mutex::new(State { scene: None, file: None, mount: Mount::new(), seeds })))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Shows this scene from the next exposure on. `None` is the camera's usual one.
    pub fn set_scene(&self, scene: Option<Scene>) {
        self.state().scene = scene;
    }

    /// Has each exposure begin by reading a scene's name from this file, which goes before
    /// [`set_scene`](Self::set_scene). `warn` is told if the file names none. It must not use this
    /// world.
    pub fn set_scene_file(&self, path: PathBuf, warn: impl FnMut(&str) + Send + 'static) {
        self.state().file = Some(SceneFile::new(path, Box::new(warn)));
    }

    /// From now on the mount tracks badly, and the air is unsteady.
    pub fn start_drifting(&self) {
        self.state().mount.start_drifting();
    }

    /// Closes the mount's guide relays for so long, in place of any that are closed.
    pub fn close_relays(&self, relays: Relays) {
        self.state().mount.close_relays(relays);
    }

    /// Begins an exposure now, on a camera that shows `usual` unless another scene was chosen.
    pub fn begin_exposure(&self, usual: Scene) -> Exposure {
        let mut state = self.state();
        let named = state.file.as_mut().and_then(|file| file.scene(usual));
        let scene = named.or(state.scene).unwrap_or(usual);
        state.mount.forget_past();
        Exposure::new(self.clone(), scene, state.seeds.next_u64())
    }

    pub(crate) fn mount(&self) -> Mount {
        self.state().mount.clone()
    }
}

impl Default for World {
    fn default() -> Self {
        Self::with_seed(1)
    }
}

impl fmt::Debug for World {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("World").field("scene", &self.state().scene).finish_non_exhaustive()
    }
}
