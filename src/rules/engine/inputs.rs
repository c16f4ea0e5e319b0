//! Board inputs: loop-backs, the fire alarm and the key switch.

use super::Engine;
use crate::rules::{Action, Between, Command, InputRole, Note, Request, TestScope};
use crate::time::Now;

/// A key switch must read on this often in a row, after having read off, to start a test.
const SWITCH_READINGS: u8 = 2;

#[derive(Clone, Copy, Debug, Default)]
pub struct Input {
    pub active: Option<bool>,
    /// Readings still needed before a key switch counts as turned.
    countdown: u8,
}

impl Engine {
    /// A poll's reading of an input.
    pub fn on_input(&mut self, input: usize, active: bool, during: Between, now: Now) {
        let state = &mut self.inputs[input];
        if state.active.replace(active).unwrap_or(false) != active {
            self.actions
                .push(Action::Note(Note::Input { input, active }));
        }
        let turned = active && state.countdown == 1;
        state.countdown = if active {
            state.countdown.saturating_sub(1)
        } else {
            SWITCH_READINGS
        };
        match self.settings.inputs[input].clone() {
            (_, InputRole::LoopBack(contact)) => self.on_loop_back(contact, active, during),
            (_, InputRole::FireAlarm) => {
                let mut inputs = self.settings.inputs.iter().zip(&self.inputs);
                let fire = inputs.any(|((_, role), it)| {
                    *role == InputRole::FireAlarm && it.active == Some(true)
                });
                self.contact_test.take_if(|_| fire);
                self.channel.set_fire(fire, now.mono, &mut self.actions);
            }
            (name, InputRole::TestSwitch) if turned => {
                let request = Request::Test(TestScope::Broadcast);
                // A refusal is journalled like any other, and there is nobody else to tell.
                let _ = self.on_command(
                    Command {
                        by: format!("switch:{name}"),
                        request,
                    },
                    now,
                );
            }
            (_, InputRole::TestSwitch) => {}
        }
        self.tick(now);
    }

    fn on_loop_back(&mut self, contact: usize, active: bool, during: Between) {
        let relay_closed = self.is_closed(contact);
        if let Some(loop_back) = &mut self.contacts[contact].loop_back {
            let was_dead = loop_back.dead;
            loop_back.on_sample(active, during, relay_closed);
            if loop_back.dead != was_dead {
                self.actions.push(Action::Remember);
            }
        }
    }
}
