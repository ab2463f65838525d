//! The console's worker: it holds the client, and the key as the client is given it.

use muster_client::{Command, Event};
use muster_desk::{Input, Key, Output};
use muster_testbed::{Device, World};

pub struct Worker {
    device: Device,
    pub key: Option<Key>,
    latch_ends: Option<i64>,
    /// How many of the client's events have been passed on.
    passed: usize,
    for_page: Vec<Input>,
}

impl Worker {
    pub fn new(device: Device) -> Self {
        Self { device, key: None, latch_ends: None, passed: 0, for_page: Vec::new() }
    }

    pub fn obey(&mut self, output: Output, world: &mut World, now: i64) {
        self.pass_events(world);
        match output {
            Output::Command(command) => world.press(self.device, command),
            Output::Call(request, tag) => {
                self.for_page.push(Input::Making(Some((request.clone(), tag))));
                world.press(self.device, Command::Call(request));
                self.pass_events(world);
                self.for_page.push(Input::Making(None));
            }
            Output::Key(key) => self.set_key(key, world, now),
            other => panic!("{other:?} is not for the worker"),
        }
    }

    /// Gives what there is to tell the page.
    pub fn poll(&mut self, world: &mut World, now: i64) -> Vec<Input> {
        if self.key.is_some() && self.latch_ends.is_some_and(|ends| ends <= now) {
            self.set_key(None, world, now);
            self.for_page.push(Input::Unkeyed("Talk was latched for too long.".into()));
        }
        self.pass_events(world);
        std::mem::take(&mut self.for_page)
    }

    fn set_key(&mut self, key: Option<Key>, world: &mut World, now: i64) {
        let seconds = key.as_ref().and_then(|key| key.latch_seconds);
        self.latch_ends = seconds.map(|seconds| now + i64::from(seconds) * 1000);
        if self.key.as_ref().zip(key.as_ref()).is_some_and(|(held, key)| held.press == key.press) {
            return;
        }
        for call in self.key.take().into_iter().flat_map(|held| held.calls) {
            world.press(self.device, Command::StopTalking(call));
        }
        for call in key.iter().flat_map(|key| &key.calls) {
            world.press(self.device, Command::Talk(*call));
        }
        self.key = key;
    }

    fn pass_events(&mut self, world: &World) {
        let events = &world[self.device].events;
        for event in &events[self.passed..] {
            if let (Event::FloorRefused(call, _), Some(key)) = (event, &mut self.key) {
                key.calls.retain(|held| held != call);
                self.key.take_if(|key| key.calls.is_empty());
            }
            self.for_page.push(Input::Client(event.clone()));
        }
        self.passed = events.len();
    }
}
