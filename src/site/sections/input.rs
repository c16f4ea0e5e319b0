//! `[[input]]`.

use super::{board, names};
use crate::site::file::Section;
use crate::site::model::{Board, Contact, Input, InputRole};
use crate::site::spelling::quote;
use crate::text::Text;

/// A loop-back's role is complete only with its contact.
const ROLES: [(&str, Option<InputRole>); 3] = [
    ("loop-back", None),
    ("fire-alarm", Some(InputRole::FireAlarm)),
    ("test-switch", Some(InputRole::TestSwitch)),
];

pub fn read(
    sections: &[Section],
    boards: &[Board],
    contacts: &[Contact],
) -> Result<Vec<Input>, Text> {
    let mut inputs: Vec<Input> = Vec::new();
    for section in sections {
        let role = section.need("role", "\"fire-alarm\"")?;
        let (role_name, role) = role.choice(&ROLES.map(|role| (role.0, role)))?;
        section.only_with(&["contact"], "role = \"loop-back\"", role.is_none())?;
        let role = role.map_or_else(|| loop_back(section, contacts, &inputs), Ok)?;
        let (board, input) = terminal(section, boards, &inputs)?;
        inputs.push(Input {
            name: names::unique(section, role_name, inputs.iter().map(|other| &other.name))?,
            role,
            board,
            input,
            invert: section.flag("invert")?,
        });
    }
    Ok(inputs)
}

fn loop_back(
    section: &Section,
    contacts: &[Contact],
    earlier: &[Input],
) -> Result<InputRole, Text> {
    let example = quote(contacts.first().map_or("amp", |contact| &contact.name));
    let field = section.need("contact", &example)?;
    let (index, _) = names::find(&field, "[[contact]]", contacts, |contact| &contact.name)?;
    let role = InputRole::LoopBack(index);
    if let Some(other) = earlier.iter().find(|other| other.role == role) {
        let other = quote(&other.name);
        return Err(field.error(text!(
            "この接点の loop-back はすでに {other} です。1 つの接点に 1 つまでにしてください",
            "{other} is already this contact's loop-back; keep to one for each contact"
        )));
    }
    Ok(role)
}

fn terminal(section: &Section, boards: &[Board], earlier: &[Input]) -> Result<(usize, u16), Text> {
    let (index, board) = board::named_in(section, boards)?;
    if !board.model.has_inputs() {
        let model = board.model.name();
        let cause = text!(
            "{model} には入力がありません。modbus、waveshare、adam-6060、moxa-e1214 のボードを使ってください",
            "{model} has no inputs; use a modbus, waveshare, adam-6060 or moxa-e1214 board"
        );
        return Err(section.error_at("board", cause));
    }
    let field = section.need("input", "1")?;
    let input = field.integer(1..=board::terminal_max(board, board.input_offset))?;
    if let Some(other) = earlier
        .iter()
        .find(|other| (other.board, other.input) == (index, input))
    {
        let other = quote(&other.name);
        return Err(field.error(text!(
            "入力 {input} は {other} が使っています。別の入力を指定してください",
            "input {input} already serves {other}; choose another"
        )));
    }
    Ok((index, input))
}
