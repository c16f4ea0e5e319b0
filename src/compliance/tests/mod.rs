mod files;
mod results;
mod sabotage;
mod wire;

pub use sabotage::{Tamper, tampered};

use super::bench::Subject;
use super::scenario::{Scenario, load_scenarios};
use crate::site::{self, Site};

fn built_in(id: &str) -> Scenario {
    let all = load_scenarios(None).unwrap();
    all.into_iter().find(|it| it.about.id == id).unwrap()
}

/// `top` goes above the first heading. Nothing listens at its addresses, and nothing dials them.
fn site(top: &str) -> Site {
    let source = format!(
        "{top}
        site = {{ area = '390' }}
        feed = [
            {{ name = 'a', kind = 'wolfx', url = 'ws://127.0.0.1:9' }},
            {{ name = 'b', kind = 'p2pquake', url = 'ws://127.0.0.1:9' }},
        ]
        board = [{{ name = 'rack', model = 'modbus', link = 'tcp://127.0.0.1:9' }}]
        contact = [{{ name = 'amp', role = 'emergency-start', board = 'rack', relay = 1 }}]"
    );
    site::parse(source.as_bytes(), "site.toml".as_ref()).unwrap()
}

fn subject(top: &str) -> Subject {
    Subject::of(&site(top))
}
