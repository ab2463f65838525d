//! Messages that arrive late, and in order.

use std::collections::VecDeque;

pub struct Queue<T>(VecDeque<(i64, T)>);

impl<T> Default for Queue<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T> Queue<T> {
    pub fn push(&mut self, due: i64, message: T) {
        self.0.push_back((due, message));
    }

    pub fn pop(&mut self, now: i64) -> Option<T> {
        self.0.front().filter(|(due, _)| *due <= now)?;
        self.0.pop_front().map(|(_, message)| message)
    }
}
