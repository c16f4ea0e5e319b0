//! A memory that the journal could not read in time for the start.

use super::Engine;
use crate::rules::channel::Announcement;
use crate::rules::fired::Quake;
use crate::rules::{Action, Job, Memory, Mode, Note, Phase};
use crate::time::{Mono, Now};

impl Engine {
    /// Takes in its real quakes. One that was still waiting counts as fired, so no later report
    /// would start it: it gets its turn here, or is recorded as missed if it has gone stale.
    pub fn recall(&mut self, mut late: Memory, now: Now) {
        late.follow(&self.settings.wiring);
        let same_boot = late.boot == self.boot;
        let mut still_owed = |mut job: Job, has_had: &dyn Fn(&Quake) -> bool| {
            job.event_ids.retain(|id| {
                self.fired
                    .find(Mode::Real, id)
                    .is_none_or(|it| !has_had(it))
            });
            if !same_boot {
                job.fresh_until = Mono::default();
            }
            Some(job).filter(|job| job.mode == Mode::Real && !job.event_ids.is_empty())
        };
        let mut missed = Vec::new();
        for (contact, (name, _)) in self.settings.contacts.iter().enumerate() {
            let (Some(make), Some(state)) =
                (self.contacts[contact].make_mut(), late.makes.remove(name))
            else {
                continue;
            };
            let unstarted = state.into_unstarted();
            for job in unstarted.filter_map(|job| still_owed(job, &|it| it.contacts.contains(name)))
            {
                match now.mono < job.fresh_until {
                    true => make.request(job, now.mono),
                    false => missed.push(Action::Note(Note::Missed { contact, job })),
                }
            }
        }
        if let Some(unspoken) = late.announcement.filter(Announcement::is_quake)
            && let Some(job) = still_owed(unspoken.job.clone(), &|it| it.broadcast)
        {
            let unspoken = Announcement { job, ..unspoken };
            match now.mono < unspoken.job.fresh_until {
                true => self.channel.request(unspoken, now.mono, &mut self.actions),
                false => missed.push(unspoken.note(Phase::Dropped)),
            }
        }
        self.fired.merge(late.fired);
        let first_missed = self.actions.len();
        self.actions.extend(missed);
        self.forget_what_was_missed(first_missed);
        self.actions.push(Action::Remember);
        self.tick(now);
    }
}
