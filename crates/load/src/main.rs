//! `muster-load WORK URL PID`: puts load on `muster demo`, and prints what it measured as JSON.
//! The roster must have the radios `unit0` to `unit5001`. Times are in milliseconds.

mod fleet;
mod radio;

use std::net::{Ipv4Addr, UdpSocket};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use futures_util::future::try_join_all;
use muster_client::Command;
use muster_media::{FRAME_TIME, Frame};
use serde_json::{Value, json};
use tokio::sync::mpsc::{Receiver, channel};
use tokio::sync::oneshot;
use tokio::time::{sleep, sleep_until, timeout};

use crate::fleet::{Fleet, Gateway, REST, processor_time};
use crate::radio::{News, Order};

const LARGEST_CALL: usize = 1000;
const CALLS: usize = 250;
const USERS_A_CALL: usize = 20;
const USERS: usize = CALLS * USERS_A_CALL;
/// They are over before the talkers' 30 seconds are.
const PRESSES: u64 = 500;
const GRANTS: &str = "floor_wait_seconds_count";

fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1000.0
}

/// A frame of 12.65 kbit/s.
fn speech() -> Result<Frame> {
    Ok(Frame::read_file(&[&b"#!AMR-WB\n\x14"[..], &[0; 32]].concat())?.remove(0))
}

/// The time until the last of `count` reports, and the gateway's processor time until then.
async fn time_until(
    (gateway, fleet): (&Gateway, &mut Fleet),
    (news, count): (News, usize),
    act: impl FnOnce(&Fleet),
) -> Result<[f64; 2]> {
    let (spent, start) = (processor_time(gateway.process)?, Instant::now());
    act(fleet);
    let last = fleet.expect(news, count).await?.pop().context("nobody was asked")?.at;
    Ok([last - start, processor_time(gateway.process)? - spent].map(milliseconds))
}

/// Calls of three sizes, each in turn with as many bare round trips.
async fn set_up(gateway: &Gateway) -> Result<Value> {
    let mut fleet = Fleet::start(gateway, 0..LARGEST_CALL + 1, 1).await?;
    let mut sizes = Vec::new();
    for size in [20, 200, LARGEST_CALL] {
        let (mut calls, mut pings) = (Vec::new(), Vec::new());
        for _ in 0..21 {
            let call = |fleet: &Fleet| fleet.call(0..size + 1);
            calls.push(time_until((gateway, &mut fleet), (News::Joined, size + 1), call).await?);
            sleep(REST / 2).await;
            fleet.tell(0, Order::InCall(Command::Release));
            fleet.expect(News::Ended, size + 1).await?;
            sleep(REST / 5).await;
            let ping = |fleet: &Fleet| (1..=size).for_each(|radio| fleet.tell(radio, Order::Ping));
            pings.push(time_until((gateway, &mut fleet), (News::Pong, size), ping).await?);
            sleep(REST / 5).await;
        }
        // In the first, every client also sets up a second session.
        sizes.push(json!({ "size": size, "calls": calls[1..], "pings": pings[1..] }));
    }
    Ok(sizes.into())
}

/// One talker's packets, each in turn with a bare loop that sends as much to the same sockets.
async fn fan_out(gateway: &Gateway) -> Result<Value> {
    let mut fleet = Fleet::start(gateway, 0..LARGEST_CALL + 1, 1).await?;
    fleet.call(0..LARGEST_CALL + 1);
    let mut joined = fleet.expect(News::Joined, LARGEST_CALL + 1).await?;
    joined.sort_by_key(|report| report.radio);
    let ears: Vec<_> = joined.into_iter().skip(1).filter_map(|report| report.audio).collect();
    let addresses = ears.iter().map(|ear| ear.local_addr()).collect::<Result<Vec<_>, _>>()?;
    sleep(REST * 4).await;
    fleet.tell(0, Order::InCall(Command::Talk));
    fleet.expect(News::Granted, 1).await?;
    let (bare, mut packet) = (UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?, [0; 45]);
    // The gateway sends in this order, so these are the last.
    let awaited = |ear: &Arc<UdpSocket>| tokio::net::UdpSocket::from_std(ear.try_clone()?);
    let last_ears = ears.iter().rev().take(16).map(awaited).collect::<Result<Vec<_>, _>>()?;
    let (mut ours, mut baseline) = (Vec::new(), Vec::new());
    for _ in 0..300 {
        sleep(FRAME_TIME).await;
        let (spent, start) = (processor_time(gateway.process)?, Instant::now());
        fleet.tell(0, Order::Speak(speech()?));
        let arrivals = try_join_all(last_ears.iter().map(|ear| ear.peek_sender()));
        timeout(REST * 4, arrivals).await.context("the last listeners got nothing")??;
        let time = start.elapsed();
        sleep(FRAME_TIME / 10).await;
        ours.push([time, processor_time(gateway.process)? - spent].map(milliseconds));
        ears.iter()
            .try_for_each(|ear| ear.recv(&mut packet).map(drop))
            .context("a packet was lost")?;

        sleep(FRAME_TIME).await;
        let start = Instant::now();
        addresses.iter().try_for_each(|to| bare.send_to(&packet, to).map(drop))?;
        baseline.push(milliseconds(start.elapsed()));
        ears.iter().try_for_each(|ear| ear.recv(&mut packet).map(drop))?;
    }
    Ok(json!({ "ours": ours, "baseline": baseline }))
}

/// Times presses in a call of two each time that it is asked to, from a thread that the other
/// radios do not hold up.
async fn press_often(
    gateway: Gateway,
    mut asks: Receiver<oneshot::Sender<Vec<f64>>>,
) -> Result<()> {
    let mut pair = Fleet::start(&gateway, USERS..USERS + 2, 1).await?;
    pair.call(USERS..USERS + 2);
    pair.expect(News::Joined, 2).await?;
    while let Some(answer) = asks.recv().await {
        let (mut times, before) = (Vec::new(), gateway.metric(GRANTS).await?);
        for _ in 0..PRESSES {
            // A client keeps the floor for a frame's time after it is let go of.
            sleep(FRAME_TIME * 3 / 2).await;
            let start = Instant::now();
            pair.tell(USERS, Order::InCall(Command::Talk));
            times.push(milliseconds(pair.expect(News::Granted, 1).await?[0].at - start));
            pair.tell(USERS, Order::InCall(Command::StopTalking));
        }
        let granted = gateway.metric(GRANTS).await? - before;
        ensure!(granted == PRESSES, "the server has granted {granted} of {PRESSES} presses");
        let _ = answer.send(times);
    }
    Ok(())
}

/// Press to grant on the idle gateway, and then with so many of the calls talking.
async fn shift(gateway: &Gateway, talking: usize) -> Result<Value> {
    let ((ask, asks), same) = (channel(1), Gateway { url: gateway.url.clone(), ..*gateway });
    std::thread::spawn(|| run(press_often(same, asks)).map_err(|cause| eprintln!("{cause:#}")));
    let presses = async || {
        let (answer, times) = oneshot::channel();
        ask.send(answer).await?;
        times.await.context("the presses have failed")
    };
    let (idle, memory) = (presses().await?, gateway.memory_bytes()?);
    // With a spare session each, they would need 25,000 sockets.
    let mut fleet = Fleet::start(gateway, 0..USERS, 0).await?;
    for first in (0..USERS).step_by(USERS_A_CALL) {
        fleet.call(first..first + USERS_A_CALL);
        fleet.expect(News::Joined, USERS_A_CALL).await?;
    }
    sleep(REST * 2).await;
    (0..talking).for_each(|call| fleet.tell(call * USERS_A_CALL, Order::InCall(Command::Talk)));
    fleet.expect(News::Granted, talking).await?;
    let spent =
        || anyhow::Ok([processor_time(gateway.process)?, processor_time(std::process::id())?]);
    let (before, start, mut spoken) = (spent()?, Instant::now(), 0);
    let talk = async {
        // Real talkers do not keep time with each other.
        for turn in 0.. {
            sleep_until((start + FRAME_TIME * turn / talking as u32).into()).await;
            fleet.tell(turn as usize % talking * USERS_A_CALL, Order::Speak(speech()?));
            spoken += 1;
        }
        bail!("the talkers have stopped")
    };
    let loaded = tokio::select! {
        times = presses() => times?,
        stopped = talk => stopped?,
    };
    let (after, time) = (spent()?, start.elapsed());
    sleep(REST).await;
    Ok(json!({
        "talking": talking,
        "idle": idle,
        "loaded": loaded,
        "time": milliseconds(time),
        "gatewayTime": milliseconds(after[0] - before[0]),
        "ownTime": milliseconds(after[1] - before[1]),
        "due": spoken * (USERS_A_CALL - 1),
        "forwarded": gateway.metric("speech_forwarded_total").await? - gateway.metric("datagrams_dropped_total").await?,
        "bytesAUser": gateway.memory_bytes()?.saturating_sub(memory) / USERS as u64,
    }))
}

fn run<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(work)
}

fn main() -> Result<()> {
    let [_, work, url, process] = &std::env::args().collect::<Vec<_>>()[..] else {
        bail!("usage: muster-load set-up|fan-out|shift|light-shift URL PID");
    };
    rlimit::increase_nofile_limit(65_536)?;
    let gateway = Gateway { url: url.clone(), process: process.parse()? };
    let figures = match work.as_str() {
        "set-up" => run(set_up(&gateway)),
        "fan-out" => run(fan_out(&gateway)),
        "shift" => run(shift(&gateway, CALLS)),
        "light-shift" => run(shift(&gateway, CALLS / 5)),
        other => bail!("there is no work `{other}`"),
    };
    println!("{}", figures?);
    Ok(())
}
