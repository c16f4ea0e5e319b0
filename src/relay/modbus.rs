//! Modbus calls through tokio-modbus, each with its reply checked against the request.

use std::io;

use tokio_modbus::client::{Client, rtu, tcp};
use tokio_modbus::slave::SlaveContext;
use tokio_modbus::{Request, Response, Slave};

use super::error::Error;
use super::wire::Wire;
use crate::site::Link;

/// One unit on a wire.
pub struct Unit<'a> {
    pub wire: &'a mut Wire,
    pub id: u8,
}

impl Unit<'_> {
    /// `call` and not the crate's shortcuts: those compare the echo only in debug builds.
    async fn call<T>(
        &mut self,
        request: Request<'_>,
        accept: impl FnOnce(Response) -> Option<T>,
    ) -> Result<T, Error> {
        let slave = Slave(self.id);
        let tcp_framing = matches!(self.wire.link, Link::Tcp(_));
        self.wire
            .exchange(async |open| {
                let context = open.modbus.get_or_insert_with(|| match tcp_framing {
                    true => tcp::attach(open.port.clone()),
                    false => rtu::attach(open.port.clone()),
                });
                context.set_slave(slave);
                match context.call(request).await {
                    Ok(Ok(response)) => accept(response).ok_or(Error::Garbled),
                    Ok(Err(code)) => Err(Error::Refused(code)),
                    Err(tokio_modbus::Error::Protocol(_)) => Err(Error::Garbled),
                    // The crate's word for a reply longer than Modbus allows.
                    Err(tokio_modbus::Error::Transport(cause))
                        if cause.kind() == io::ErrorKind::InvalidInput =>
                    {
                        Err(Error::Garbled)
                    }
                    Err(tokio_modbus::Error::Transport(cause)) => Err(match Error::from(cause) {
                        // When the peer closes, the crate reports whatever errno was left over.
                        Error::Broken(_) => Error::Broken(io::ErrorKind::ConnectionAborted.into()),
                        other => other,
                    }),
                }
            })
            .await
    }

    async fn write(&mut self, request: Request<'_>, echo: Response) -> Result<(), Error> {
        self.call(request, |response| (response == echo).then_some(()))
            .await
    }

    pub async fn write_coil(&mut self, address: u16, on: bool) -> Result<(), Error> {
        self.write(
            Request::WriteSingleCoil(address, on),
            Response::WriteSingleCoil(address, on),
        )
        .await
    }

    pub async fn write_coils(&mut self, address: u16, states: &[bool]) -> Result<(), Error> {
        let echo = Response::WriteMultipleCoils(address, states.len() as u16);
        self.write(Request::WriteMultipleCoils(address, states.into()), echo)
            .await
    }

    pub async fn write_register(&mut self, address: u16, value: u16) -> Result<(), Error> {
        let echo = Response::WriteSingleRegister(address, value);
        self.write(Request::WriteSingleRegister(address, value), echo)
            .await
    }

    pub async fn read_coils(&mut self, address: u16, count: u16) -> Result<Vec<bool>, Error> {
        self.read_bits(Request::ReadCoils(address, count), count)
            .await
    }

    pub async fn read_inputs(&mut self, address: u16, count: u16) -> Result<Vec<bool>, Error> {
        self.read_bits(Request::ReadDiscreteInputs(address, count), count)
            .await
    }

    async fn read_bits(&mut self, request: Request<'_>, count: u16) -> Result<Vec<bool>, Error> {
        self.call(request, |response| match response {
            Response::ReadCoils(bits) | Response::ReadDiscreteInputs(bits) => {
                (bits.len() >= usize::from(count)).then_some(bits)
            }
            _ => None,
        })
        .await
    }

    pub async fn read_registers(&mut self, address: u16, count: u16) -> Result<Vec<u16>, Error> {
        self.call(
            Request::ReadHoldingRegisters(address, count),
            |response| match response {
                Response::ReadHoldingRegisters(words) if words.len() == usize::from(count) => {
                    Some(words)
                }
                _ => None,
            },
        )
        .await
    }
}
