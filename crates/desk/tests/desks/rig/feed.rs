//! The room's socket, from the gateway to a page.

use muster_core::room::Cursor;
use muster_desk::Input;
use muster_testbed::{Device, World};

use super::queue::Queue;

const HEARTBEAT: i64 = 1000;

#[derive(Clone, Copy, Default, PartialEq)]
enum Socket {
    #[default]
    Closed,
    Open,
    /// It has closed, and the page has yet to be told.
    Closing,
    /// It carries nothing, and seems open.
    Dead,
}

#[derive(Default)]
pub struct Feed {
    /// How many milliseconds each update takes, until the socket closes.
    pub delay: i64,
    /// Updates wait until this time, and then come all at once.
    pub stalled_until: i64,
    /// When the last update that has reached the page was sent.
    pub last_sent: i64,
    socket: Socket,
    /// Each with when it was sent.
    on_the_way: Queue<(Input, i64)>,
    sent: Option<Cursor>,
    arrived: Option<Cursor>,
    last_event: Cursor,
    next_heartbeat: i64,
}

impl Feed {
    pub fn is_open(&self) -> bool {
        self.socket == Socket::Open && self.arrived.is_some()
    }

    pub fn break_off(&mut self, is_silent: bool) {
        let socket = if is_silent { Socket::Dead } else { Socket::Closing };
        let Self { arrived, last_sent, .. } = *self;
        *self = Self { socket, sent: arrived, arrived, last_sent, ..Self::default() };
    }

    pub fn mend(&mut self) {
        self.delay = 0;
        self.stalled_until = 0;
        if self.socket == Socket::Dead {
            self.socket = Socket::Closing;
        }
    }

    pub fn poll(&mut self, world: &mut World, device: Device, now: i64) -> Vec<Input> {
        match self.socket {
            Socket::Dead => return Vec::new(),
            Socket::Closing => {
                self.socket = Socket::Closed;
                return vec![Input::RoomLost];
            }
            Socket::Closed if world[device].sip.dead => return Vec::new(),
            Socket::Closed | Socket::Open => self.send(world, device, now),
        }
        let mut inputs = Vec::new();
        while now >= self.stalled_until
            && let Some((input, sent)) = self.on_the_way.pop(now)
        {
            if let Input::Room(update) = &input {
                self.arrived = Some(update.cursor);
                self.last_sent = sent;
            }
            inputs.push(input);
        }
        inputs
    }

    fn send(&mut self, world: &mut World, device: Device, now: i64) {
        let last_event = world.server.last_room_event();
        if last_event == self.last_event && now < self.next_heartbeat {
            return;
        }
        self.last_event = last_event;
        self.next_heartbeat = now + HEARTBEAT;
        let Some(update) = world.room(device, self.sent) else {
            if self.socket == Socket::Open {
                self.break_off(false);
            }
            return;
        };
        self.socket = Socket::Open;
        self.sent = Some(update.cursor);
        if update.complete {
            let listing = world.listing(device).expect("the room has taken the token");
            self.on_the_way.push(now + self.delay, (Input::Directory(listing), now));
        }
        self.on_the_way.push(now + self.delay, (Input::Room(update), now));
    }
}
