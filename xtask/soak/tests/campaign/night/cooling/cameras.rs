//! How each simulator loses its cooling.

use std::time::Duration;

use camcore::imaging::{self, Binning, Cooler, Imager};
use zimpol_proto::params;

const TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Loss {
    Restart,
    Trip,
    Brownout,
}

pub trait Camera: Clone {
    type Client: Imager + Cooler;

    const LOSSES: &[Loss];
    const BINNING: Binning = Binning::NONE;

    /// Each of the `losses` is to come after so many seconds.
    async fn new(losses: &[(u32, Loss)]) -> Self;
    async fn connect(&self) -> imaging::Result<Self::Client>;
    /// It is called at the loss's time.
    async fn bring_about(&self, _loss: Loss) {}
    /// Removes what would keep the cooler from starting again.
    async fn repair(&self) {}
}

#[derive(Clone)]
pub struct Zimpol(zimpol_proto::sim::Simulator);

impl Camera for Zimpol {
    type Client = zimpol_proto::Client;

    const LOSSES: &[Loss] = &[Loss::Restart, Loss::Trip];

    async fn new(_: &[(u32, Loss)]) -> Self {
        Self(zimpol_proto::sim::Simulator::new(Default::default()))
    }

    async fn connect(&self) -> imaging::Result<Self::Client> {
        Ok(zimpol_proto::Client::new(self.0.connect(), TIMEOUT))
    }

    async fn bring_about(&self, loss: Loss) {
        let mut witness = self.connect().await.unwrap();
        match loss {
            Loss::Trip => witness.set(params::TWHL, 0.0).await.map(drop).unwrap(),
            _ => witness.reboot().await.unwrap(),
        }
    }

    async fn repair(&self) {
        self.connect().await.unwrap().set(params::TWHL, 40.0).await.unwrap();
    }
}

#[derive(Clone)]
pub struct Sbig(sbig_st::sim::Simulator);

impl Camera for Sbig {
    type Client = sbig_st::Client;

    const LOSSES: &[Loss] = &[Loss::Restart, Loss::Brownout];
    const BINNING: Binning = Binning { x: 2, y: 1 };

    async fn new(losses: &[(u32, Loss)]) -> Self {
        let mut config = sbig_st::sim::Config::default();
        for &(second, loss) in losses {
            // The client's last poll before the loss may come a little late.
            config.faults.push(match loss {
                Loss::Brownout => sbig_st::sim::Fault::Brownout(second + 2),
                _ => sbig_st::sim::Fault::PowerCut(second + 2),
            });
        }
        Self(sbig_st::sim::Simulator::new(config))
    }

    async fn connect(&self) -> imaging::Result<Self::Client> {
        Ok(sbig_st::Client::new(self.0.connect(), TIMEOUT).await?)
    }
}

#[derive(Clone)]
pub struct Si(si_xcp::sim::Simulator);

impl Camera for Si {
    type Client = si_xcp::Client;

    const LOSSES: &[Loss] = &[Loss::Restart];

    async fn new(_: &[(u32, Loss)]) -> Self {
        Self(si_xcp::sim::Simulator::new(Default::default()))
    }

    async fn connect(&self) -> imaging::Result<Self::Client> {
        Ok(self.0.http_client(TIMEOUT))
    }

    async fn bring_about(&self, _: Loss) {
        self.0.restart(Default::default());
    }
}
