//! `accounts.json`: names and argon2id hashes. Everything here blocks.

use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use argon2::{Algorithm, Argon2, Params, Version};
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

use super::file;
use crate::text::{Printable, Text, excerpt};

const FILE_NAME: &str = "accounts.json";
const LOCK_NAME: &str = "accounts.lock";
const ACCOUNTS_MAX: usize = 100;
const NAME_CHARS_MAX: usize = 40;
const PASSWORD_CHARS_MIN: usize = 8;
const PASSWORD_CHARS_MAX: usize = 256;
/// Over 32 MiB, because glibc would keep a smaller block resident after the sign-in.
const HASH_MEMORY_KIB: u32 = 46 * 1024;
const HASH_PASSES: u32 = 1;
/// A damaged hash must not ask for all of the host's memory or time.
const HASH_WORK_MAX: u64 = 4 * HASH_MEMORY_KIB as u64;

#[derive(Clone, Serialize, Deserialize)]
pub struct Account {
    pub name: String,
    pub(super) hash: String,
}

#[derive(Default, Serialize, Deserialize)]
struct Stored {
    accounts: Vec<Account>,
}

impl Account {
    pub(super) fn has_password(&self, password: &str) -> bool {
        let affordable =
            |it: Params| u64::from(it.m_cost()) * u64::from(it.t_cost()) <= HASH_WORK_MAX;
        PasswordHash::new(&self.hash).is_ok_and(|hash| {
            Params::try_from(&hash).is_ok_and(affordable)
                && Argon2::default()
                    .verify_password(plain(password).as_bytes(), &hash)
                    .is_ok()
        })
    }
}

/// One spelling, whichever width the keyboard was set to.
pub(super) fn plain(typed: &str) -> String {
    typed.nfkc().collect()
}

pub(super) fn hash(password: &str) -> Result<String, Text> {
    let failed = |cause: &dyn std::fmt::Display| {
        text!(
            "パスワードを処理できません: {cause}",
            "cannot hash the password: {cause}"
        )
    };
    let params = Params::new(HASH_MEMORY_KIB, HASH_PASSES, 1, None).map_err(|it| failed(&it))?;
    let hash = Argon2::new(Algorithm::Argon2id, Version::V0x13, params)
        .hash_password(plain(password).as_bytes());
    hash.map(|it| it.to_string()).map_err(|it| failed(&it))
}

/// HTTP Basic ends a name at its first colon.
pub fn parse_name(typed: &str) -> Result<String, Text> {
    let name = plain(typed).trim().to_owned();
    let fits = (1..=NAME_CHARS_MAX).contains(&name.chars().count());
    if !fits || name.contains(':') || Printable(&name).to_string() != name {
        return Err(text!(
            "名前は{NAME_CHARS_MAX}文字以内で、コロンと制御文字を含めないでください",
            "a name has 1 to {NAME_CHARS_MAX} characters, with no colon or control character",
        ));
    }
    Ok(name)
}

pub fn check_password(password: &str) -> Result<(), Text> {
    let fits = (PASSWORD_CHARS_MIN..=PASSWORD_CHARS_MAX).contains(&password.chars().count());
    if !fits || password.contains(char::is_control) {
        return Err(unfit_password());
    }
    Ok(())
}

pub fn unfit_password() -> Text {
    text!(
        "パスワードは{PASSWORD_CHARS_MIN}文字以上{PASSWORD_CHARS_MAX}文字以内の1行にしてください",
        "a password is one line of {PASSWORD_CHARS_MIN} to {PASSWORD_CHARS_MAX} characters",
    )
}

pub fn list(state_dir: &Path) -> Result<Vec<Account>, Text> {
    let path = state_dir.join(FILE_NAME);
    let stored: Stored = file::read(&path).map_err(|cause| {
        let path = path.display();
        text!(
            "{path} を読めません（{cause}）。権限を確認し、壊れていれば削除してアカウントを作り直してください",
            "cannot read {path} ({cause}); check its permissions, or if it is damaged, delete it and set the accounts again",
        )
    })?;
    Ok(stored.accounts)
}

/// Creates the account, or gives it a new password.
pub fn set(state_dir: &Path, name: &str, password: &str) -> Result<(), Text> {
    check_password(password)?;
    let account = Account {
        name: parse_name(name)?,
        hash: hash(password)?,
    };
    change(state_dir, |accounts| {
        accounts.retain(|it| it.name != account.name);
        if accounts.len() >= ACCOUNTS_MAX {
            return Err(text!(
                "アカウントは{ACCOUNTS_MAX}個までです。使わないものを削除してください",
                "there can be {ACCOUNTS_MAX} accounts at most; remove one first",
            ));
        }
        accounts.push(account);
        accounts.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(())
    })
}

pub fn remove(state_dir: &Path, name: &str) -> Result<(), Text> {
    change(state_dir, |accounts| {
        let at = accounts
            .iter()
            .position(|it| it.name == name)
            .ok_or_else(|| {
                let name = excerpt(name);
                text!(
                    "アカウント {name} はありません。account list で一覧できます",
                    "there is no account {name}; `account list` shows them",
                )
            })?;
        accounts.remove(at);
        Ok(())
    })
}

fn change(
    state_dir: &Path,
    edit: impl FnOnce(&mut Vec<Account>) -> Result<(), Text>,
) -> Result<(), Text> {
    let path = state_dir.join(FILE_NAME);
    let unwritable = |cause| {
        let path = path.display();
        text!(
            "{path} に書き込めません（{cause}）。sudo を付けて実行してください",
            "cannot write {path} ({cause}); run this with sudo",
        )
    };
    DirBuilder::new()
        .recursive(true)
        .mode(0o750)
        .create(state_dir)
        .map_err(unwritable)?;
    let _lock = file::lock(&state_dir.join(LOCK_NAME)).map_err(unwritable)?;
    let mut accounts = list(state_dir)?;
    edit(&mut accounts)?;
    file::write(&path, &Stored { accounts }, 0o640).map_err(unwritable)
}
