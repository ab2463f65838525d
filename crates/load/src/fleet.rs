//! Many radios, and the gateway's process as the system sees it.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use muster_client::{CallRequest, Command, Target};
use muster_core::api::Site;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::time::{sleep, timeout};

use crate::radio::{self, News, Order, Radio, Report};

/// Time for each client to have its next spare session, and for repeats to have ended.
pub const REST: Duration = Duration::from_millis(500);

/// The processor time that all the threads of a process have had.
pub fn processor_time(process: u32) -> Result<Duration> {
    let mut total = 0;
    for thread in fs::read_dir(format!("/proc/{process}/task"))? {
        let counts = fs::read_to_string(thread?.path().join("schedstat")).unwrap_or("0".into());
        total += counts.split(' ').next().unwrap_or_default().parse::<u64>()?;
    }
    Ok(Duration::from_nanos(total))
}

pub struct Gateway {
    pub url: String,
    pub process: u32,
}

impl Gateway {
    pub fn memory_bytes(&self) -> Result<u64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.process))?;
        let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:"));
        Ok(line.context("no RssAnon")?.trim_end_matches("kB").trim().parse::<u64>()? * 1024)
    }

    pub async fn metric(&self, name: &str) -> Result<u64> {
        let text = http()?.get(format!("{}/metrics", self.url)).send().await?.text().await?;
        let line = text.lines().find_map(|line| line.strip_prefix(&format!("muster_{name} ")));
        Ok(line.context("there is no such metric")?.parse()?)
    }
}

fn http() -> Result<reqwest::Client> {
    Ok(reqwest::Client::builder().no_proxy().tls_certs_only([]).build()?)
}

pub struct Fleet {
    site: Site,
    inboxes: BTreeMap<usize, UnboundedSender<Order>>,
    reports: UnboundedReceiver<Report>,
}

impl Fleet {
    /// Signs in the users `unit0`, `unit1` and so on that have these numbers.
    pub async fn start(
        gateway: &Gateway,
        numbers: Range<usize>,
        spare_sessions: usize,
    ) -> Result<Self> {
        let (site, http) = (Site::new("muster.example", &gateway.url), http()?);
        let ((report_to, reports), mut inboxes) = (unbounded_channel(), BTreeMap::new());
        for number in numbers.clone() {
            let (inbox, orders) = unbounded_channel();
            let radio = Radio::connect(
                (&site, &http),
                (number, spare_sessions),
                inbox.clone(),
                report_to.clone(),
            );
            tokio::spawn(radio.await?.run(orders));
            inboxes.insert(number, inbox);
        }
        let mut fleet = Self { site, inboxes, reports };
        fleet.expect(News::Online, numbers.len()).await?;
        sleep(REST).await;
        Ok(fleet)
    }

    pub fn tell(&self, radio: usize, order: Order) {
        let _ = self.inboxes[&radio].send(order);
    }

    /// Has the first of these radios call the others.
    pub fn call(&self, radios: Range<usize>) {
        let others = radios.clone().skip(1).map(|number| radio::id(&self.site, number)).collect();
        self.tell(radios.start, Order::Do(Command::Call(CallRequest::new(Target::List(others)))));
    }

    /// Waits for this many reports, which must all be of this kind.
    pub async fn expect(&mut self, news: News, count: usize) -> Result<Vec<Report>> {
        let mut reports = Vec::with_capacity(count);
        while reports.len() < count {
            let next = timeout(Duration::from_secs(20), self.reports.recv()).await.ok().flatten();
            let report =
                next.with_context(|| format!("only {} of {count} were {news:?}", reports.len()))?;
            ensure!(report.news == news, "unit{} is {:?}, not {news:?}", report.radio, report.news);
            reports.push(report);
        }
        Ok(reports)
    }
}
