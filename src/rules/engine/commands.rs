//! Tests, drills, arming, mute and the all-clear: what people ask for, within rule 7.

use std::time::Duration;

use jiff::Timestamp;

use super::reports::Call;
use crate::rules::make::MAKE_AIM;
use crate::rules::memory::{Arming, Mute, PlannedDrill};
use crate::rules::window::Window;
use crate::rules::{
    Accepted, Action, Command, Engine, Job, Message, Mode, Note, Reach, Request, Role, TestScope,
};
use crate::text::{Text, excerpt};
use crate::time::{JST, Mono, Now};

const PLANNING_MAX: Duration = Duration::from_hours(24 * 366);
/// A planned drill that is this late, as the service was stopped, would surprise the building.
const DRILL_LATE_MAX: Duration = Duration::from_secs(60);

/// A test of a contact that has no timed make of its own.
#[derive(Debug)]
pub(super) struct ContactTest {
    pub contact: usize,
    pub job: Job,
    pub until: Mono,
}

impl Engine {
    pub fn on_command(&mut self, command: Command, now: Now) -> Result<Accepted, Text> {
        self.expire_plans(now);
        let result = self.obey(&command, now);
        self.note_command(command, result.clone());
        self.tick(now);
        result
    }

    fn note_command(&mut self, mut command: Command, result: Result<Accepted, Text>) {
        command.by = excerpt(&command.by);
        self.actions.extend([
            Action::Note(Note::Command { command, result }),
            Action::Remember,
        ]);
    }

    fn obey(&mut self, command: &Command, now: Now) -> Result<Accepted, Text> {
        let by = Command::check_name(&command.by)?.to_owned();
        command.request.check_length()?;
        if self.stopping {
            return Err(text!(
                "サービスを停止しているところです",
                "the service is stopping"
            ));
        }
        match &command.request {
            Request::Test(scope) => self.test(scope, now),
            Request::Rehearse { event_id } => self.rehearse(event_id, now),
            Request::DrillNow(reach) => self.drill(reach, now),
            Request::DrillAt { at, reach } => {
                self.check_reach(reach)?;
                // Refused now, and not found silent on the day.
                self.check_outputs(&self.contacts_for(Mode::Drill, Some(reach), None))?;
                check_ahead(*at, *at, now)?;
                self.plans.drill = Some(PlannedDrill {
                    by,
                    at: *at,
                    reach: reach.clone(),
                });
                Ok(Accepted {
                    event_id: None,
                    until: Some(*at),
                })
            }
            Request::Arm {
                mode,
                from,
                length,
                reach,
            } => {
                self.check_reach(reach)?;
                let window = window(from.unwrap_or(now.wall), *length, now)?;
                if *mode == Mode::Real {
                    return Err(text!(
                        "実際の情報は常に受け付けます",
                        "real reports are always armed"
                    ));
                }
                self.plans.armed.retain(|arming| arming.mode != *mode);
                self.plans.armed.push(Arming {
                    mode: *mode,
                    by,
                    window,
                    reach: reach.clone(),
                });
                Ok(Accepted {
                    event_id: None,
                    until: Some(window.until),
                })
            }
            Request::Disarm => {
                (self.plans.armed, self.plans.drill) = (Vec::new(), None);
                Ok(Accepted::default())
            }
            Request::Mute { length } => {
                let window = window(now.wall, *length, now)?;
                self.plans.mute = Some(Mute { by, window });
                Ok(Accepted {
                    event_id: None,
                    until: Some(window.until),
                })
            }
            Request::Unmute => {
                self.plans.mute = None;
                Ok(Accepted::default())
            }
            Request::AllClear => self.all_clear(now),
        }
    }

    fn test(&mut self, scope: &TestScope, now: Now) -> Result<Accepted, Text> {
        self.check_idle()?;
        let mut call = self.test_call(&new_event_id("test", now), now);
        match scope {
            TestScope::Broadcast => {}
            TestScope::AudioOnly if self.settings.passes.is_empty() => {
                return Err(text!(
                    "設定ファイルに [audio] がありません",
                    "the site file has no [audio]"
                ));
            }
            TestScope::AudioOnly => (call.contacts, call.audio_only) = (Vec::new(), true),
            TestScope::Contact(name) => {
                let contact = self.contact_named(name)?;
                (call.contacts, call.message) = (vec![contact], None);
                if self.contacts[contact].make().is_none() {
                    self.check_no_fire()?;
                    let (job, until) = (call.job, now.mono + MAKE_AIM);
                    let event_id = job.event_ids.first().cloned();
                    self.contact_test = Some(ContactTest {
                        contact,
                        job,
                        until,
                    });
                    return Ok(Accepted {
                        event_id,
                        until: None,
                    });
                }
            }
        }
        self.start_exercise(call, now)
    }

    fn rehearse(&mut self, event_id: &str, now: Now) -> Result<Accepted, Text> {
        if self.is_busy_with_other_than(Mode::Test) {
            return Err(busy());
        }
        self.start_exercise(self.test_call(&excerpt(event_id), now), now)
    }

    fn test_call(&self, event_id: &str, now: Now) -> Call {
        let reach = Reach {
            emergency_start: true,
            machines: Vec::new(),
        };
        let contacts = self.contacts_for(Mode::Test, Some(&reach), None);
        exercise_call(Mode::Test, Message::Test, event_id, contacts, now)
    }

    fn drill(&mut self, reach: &Reach, now: Now) -> Result<Accepted, Text> {
        self.check_reach(reach)?;
        self.check_idle()?;
        self.check_not_muted()?;
        let contacts = self.contacts_for(Mode::Drill, Some(reach), None);
        let event_id = new_event_id("drill", now);
        self.start_exercise(
            exercise_call(Mode::Drill, Message::Drill, &event_id, contacts, now),
            now,
        )
    }

    fn all_clear(&mut self, now: Now) -> Result<Accepted, Text> {
        if self.channel.announcements().next().is_some() {
            return Err(busy());
        }
        self.check_no_fire()?;
        if !self.channel.has_output() {
            return Err(text!(
                "終了のお知らせには [audio] か pa-start の接点が必要です",
                "an all-clear needs [audio] or a pa-start contact",
            ));
        }
        let event_id = new_event_id("all-clear", now);
        let call = exercise_call(Mode::Real, Message::AllClear, &event_id, Vec::new(), now);
        self.channel.request(
            call.into_announcement(Message::AllClear),
            now.mono,
            &mut self.actions,
        );
        Ok(Accepted {
            event_id: Some(event_id),
            until: None,
        })
    }

    fn start_exercise(&mut self, call: Call, now: Now) -> Result<Accepted, Text> {
        self.check_no_fire()?;
        self.check_outputs(&call.contacts)?;
        let event_id = call.job.event_ids.first().cloned();
        self.start(call, now);
        Ok(Accepted {
            event_id,
            until: None,
        })
    }

    /// Ends what has run out, and starts a planned drill.
    pub(super) fn expire_plans(&mut self, now: Now) {
        for arming in self
            .plans
            .armed
            .extract_if(.., |arming| arming.window.has_ended(now))
        {
            self.actions
                .extend([Action::Note(Note::Disarmed(arming.mode)), Action::Remember]);
        }
        if self
            .plans
            .mute
            .take_if(|mute| mute.window.has_ended(now))
            .is_some()
        {
            self.actions
                .extend([Action::Note(Note::Unmuted), Action::Remember]);
        }
        if let Some(PlannedDrill { by, at, reach }) =
            self.plans.drill.take_if(|drill| now.wall >= drill.at)
        {
            let result = match now.wall.duration_since(at).unsigned_abs() > DRILL_LATE_MAX {
                true => Err(text!(
                    "予定時刻を過ぎていたため、訓練を行いませんでした",
                    "the planned drill was not held, as its time had passed",
                )),
                false => self.drill(&reach, now),
            };
            self.note_command(
                Command {
                    by,
                    request: Request::DrillNow(reach),
                },
                result,
            );
        }
    }

    fn contact_named(&self, name: &str) -> Result<usize, Text> {
        let names = || self.settings.contacts.iter().map(|(name, _)| name.as_str());
        names().position(|known| known == name).ok_or_else(|| {
            let (name, known) = (excerpt(name), names().collect::<Vec<_>>().join(", "));
            text!(
                "接点 {name} はありません（設定済み: {known}）",
                "there is no contact {name}; there are: {known}"
            )
        })
    }

    fn check_reach(&self, reach: &Reach) -> Result<(), Text> {
        for name in &reach.machines {
            if !matches!(
                self.settings.contacts[self.contact_named(name)?].1,
                Role::Machine(_)
            ) {
                return Err(text!(
                    "接点 {name} の役割は machine ではありません",
                    "contact {name} is not a machine"
                ));
            }
        }
        Ok(())
    }

    fn check_outputs(&self, contacts: &[usize]) -> Result<(), Text> {
        if contacts.is_empty() && !self.channel.has_output() {
            return Err(text!(
                "動作する出力がありません。訓練で非常放送を起動するには --with-emergency-start を付けます",
                "no output would take part; for a drill, --with-emergency-start adds the amplifier",
            ));
        }
        Ok(())
    }

    fn check_idle(&self) -> Result<(), Text> {
        match self.jobs().next() {
            Some(_) => Err(busy()),
            None => Ok(()),
        }
    }

    fn check_no_fire(&self) -> Result<(), Text> {
        match self.channel.is_on_fire() {
            true => Err(text!(
                "火災信号が入っています",
                "the fire alarm input is active"
            )),
            false => Ok(()),
        }
    }

    fn check_not_muted(&self) -> Result<(), Text> {
        match self.plans.mute {
            Some(_) => Err(text!(
                "放送休止中です。先に unmute で解除してください",
                "held back by the maintenance mute; unmute first",
            )),
            None => Ok(()),
        }
    }
}

fn busy() -> Text {
    text!(
        "放送または接点の動作中です。終わってからやり直してください",
        "a broadcast or a make is in progress; try again when it is over",
    )
}

/// Someone is waiting to hear it, so it is not worth starting late.
fn exercise_call(
    mode: Mode,
    message: Message,
    event_id: &str,
    contacts: Vec<usize>,
    now: Now,
) -> Call {
    Call {
        job: Job::new(mode, event_id, now.mono),
        origin: now.wall,
        contacts,
        message: Some(message),
        arrival: None,
        audio_only: false,
    }
}

fn new_event_id(prefix: &str, now: Now) -> String {
    format!(
        "{prefix}-{}",
        JST.to_datetime(now.wall).strftime("%Y%m%d%H%M%S%.3f")
    )
}

fn window(from: Timestamp, length: Duration, now: Now) -> Result<Window, Text> {
    let until = from.checked_add(length).unwrap_or(from);
    check_ahead(from, until, now)?;
    Ok(Window::new(from, until))
}

fn check_ahead(from: Timestamp, until: Timestamp, now: Now) -> Result<(), Text> {
    if until <= now.wall || from.duration_since(now.wall).unsigned_abs() > PLANNING_MAX {
        return Err(text!(
            "これから1年以内の日時（日本時間）を指定してください",
            "give a time, in Japan time, within the coming year",
        ));
    }
    Ok(())
}
