//! How an exchange with a board can fail.

use std::io;

use tokio_modbus::ExceptionCode;

use crate::text::Text;

#[derive(Debug)]
pub enum Error {
    /// The link could not be opened, so nothing was sent.
    Unreachable(io::Error),
    /// The order's time had passed when the link was ready, so nothing was sent.
    TooLate,
    Broken(io::Error),
    Silent,
    /// Corrupt, or the answer to some other request.
    Garbled,
    Refused(ExceptionCode),
}

impl Error {
    pub fn text(&self) -> Text {
        match self {
            Error::Unreachable(cause) => text!(
                "接続できません（{cause}）。電源、ケーブル、link の設定を確認してください",
                "cannot connect ({cause}); check its power, its cable and the link setting",
            ),
            Error::Broken(cause) => text!(
                "接続が切れました（{cause}）。電源とケーブルを確認してください",
                "the link broke ({cause}); check its power and its cable",
            ),
            Error::Silent | Error::TooLate => text!(
                "応答がありません。電源、配線、unit と通信速度の設定を確認してください",
                "no reply; check its power, its wiring, and the unit and baud rate settings",
            ),
            Error::Garbled => text!(
                "応答が正しくありません。配線、model と通信速度の設定を確認してください",
                "the reply is wrong; check its wiring, and the model and baud rate settings",
            ),
            Error::Refused(code) => text!(
                "要求が拒否されました（{code}）。model、unit、relay、input の設定を確認してください",
                "it refused the request ({code}); check the model, unit, relay and input settings",
            ),
        }
    }
}

impl From<io::Error> for Error {
    fn from(cause: io::Error) -> Error {
        match cause.kind() {
            io::ErrorKind::InvalidData => Error::Garbled,
            _ => Error::Broken(cause),
        }
    }
}
