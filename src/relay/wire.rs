//! One open connection or serial port, and the discipline that keeps replies with their requests.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_modbus::client;
use tokio_serial::SerialStream;

use super::error::Error;
use crate::mutex::lock;
use crate::site::{Link, SerialLine};
use crate::time::{Mono, Timer};

/// No reply of any board comes near this.
const REPLY_BYTES_MAX: usize = 512;
/// A line that does not fall silent after this many waits is spoken over.
const DRAINS_MAX: usize = 16;
/// A serial port is reopened after this many failures in a row, in case its adapter is wedged.
const SERIAL_FAILURES_MAX: u32 = 20;

pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

pub type Connecting = Pin<Box<dyn Future<Output = io::Result<Box<dyn Stream>>>>>;

/// A stream that both tokio-modbus and our own frames use, in turn.
#[derive(Clone)]
pub struct Port(Arc<Mutex<Box<dyn Stream>>>);

pub struct Connection {
    pub port: Port,
    /// Kept between calls for its transaction counter, and dropped after any failure.
    pub modbus: Option<client::Context>,
}

pub struct Wire {
    pub link: Link,
    pub timer: Timer,
    /// How long the board now addressed may take.
    pub patience: Duration,
    /// The next request must not be sent after this.
    pub send_by: Option<Mono>,
    /// When the latest request went out.
    pub sent_at: Mono,
    connect: Box<dyn Fn(&Link) -> Connecting>,
    connection: Option<Connection>,
    /// Exchanges in a row that failed or were abandoned; their replies may still come.
    unfinished: u32,
    quiet_at: Mono,
}

impl Wire {
    pub fn new(link: Link, timer: Timer) -> Wire {
        Wire::through(
            link,
            timer,
            Box::new(|link| Box::pin(connect(link.clone()))),
        )
    }

    pub fn through(link: Link, timer: Timer, connect: Box<dyn Fn(&Link) -> Connecting>) -> Wire {
        Wire {
            link,
            timer,
            patience: Duration::ZERO,
            send_by: None,
            sent_at: Mono::default(),
            connect,
            connection: None,
            unfinished: 0,
            quiet_at: Mono::default(),
        }
    }

    /// Runs one request and its reply, within the deadline, on a line that is known to be clear.
    pub async fn exchange<T>(
        &mut self,
        talk: impl AsyncFnOnce(&mut Connection) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut connection = self.ready().await?;
        self.sent_at = self.timer.now();
        if self.send_by.is_some_and(|limit| self.sent_at > limit) {
            self.connection = Some(connection);
            return Err(Error::TooLate);
        }
        // Counted first, as the link's task may abandon this future.
        self.unfinished += 1;
        if matches!(self.link, Link::Serial(_)) && self.unfinished < SERIAL_FAILURES_MAX {
            // Linux raises DTR on every open, so a port stays open through a failure.
            let port = connection.port.clone();
            self.connection = Some(Connection { port, modbus: None });
        }
        let result = timeout(self.patience, talk(&mut connection)).await;
        let result = result.unwrap_or(Err(Error::Silent));
        self.quiet_at = self.timer.now() + self.frame_gap();
        match result {
            Ok(_) | Err(Error::Refused(_)) => {
                (self.connection, self.unfinished) = (Some(connection), 0)
            }
            Err(Error::Broken(_)) => self.connection = None,
            Err(_) => {}
        }
        result
    }

    async fn ready(&mut self) -> Result<Connection, Error> {
        if let Some(port) = self.connection.as_ref().map(|open| open.port.clone())
            && self.await_silence(port).await.is_ok()
            && let Some(connection) = self.connection.take()
        {
            return Ok(connection);
        }
        // Closed first: an adapter that returns while its old handle is held gets a new name.
        (self.connection, self.unfinished) = (None, 0);
        let opened = timeout(self.patience, (self.connect)(&self.link)).await;
        let stream = opened.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()));
        let port = Port(Arc::new(Mutex::new(stream.map_err(Error::Unreachable)?)));
        Ok(Connection { port, modbus: None })
    }

    /// RTU has no transaction number, so a late reply would pass for the next one.
    async fn await_silence(&mut self, mut port: Port) -> io::Result<()> {
        for _ in 0..DRAINS_MAX {
            if self.timer.now() < self.quiet_at {
                self.timer.sleep_until(self.quiet_at).await;
            }
            if !port.discard_input()? {
                break;
            }
            self.quiet_at = self.timer.now() + self.frame_gap();
        }
        Ok(())
    }

    /// Modbus over a serial line: 3.5 characters of 11 bits, and at least 1.75 ms.
    fn frame_gap(&self) -> Duration {
        match &self.link {
            Link::Serial(line) => {
                Duration::from_micros((38_500_000 / u64::from(line.baud.max(1))).max(1750))
            }
            Link::Tcp(_) | Link::RtuOverTcp(_) => Duration::ZERO,
        }
    }

    /// Leaves the line alone for a while, for a board that needs it.
    pub fn rest(&mut self, pause: Duration) {
        self.quiet_at = self.timer.now() + pause;
    }

    /// Sends bytes that get no reply. With none, it only shows that the port is still there.
    pub async fn send(&mut self, request: &[u8]) -> Result<(), Error> {
        self.exchange(async |open| Ok(open.port.write_all(request).await?))
            .await
    }

    /// Sends bytes, and reads until `parse` can make an answer of all that has come.
    pub async fn ask<T>(
        &mut self,
        request: &[u8],
        parse: impl Fn(&[u8]) -> Option<Result<T, Error>>,
    ) -> Result<T, Error> {
        self.exchange(async |open| {
            open.port.write_all(request).await?;
            let mut reply = Vec::with_capacity(REPLY_BYTES_MAX);
            while reply.len() < REPLY_BYTES_MAX {
                if open.port.read_buf(&mut reply).await? == 0 {
                    return Err(Error::Broken(io::ErrorKind::UnexpectedEof.into()));
                }
                if let Some(answer) = parse(&reply) {
                    return answer;
                }
            }
            Err(Error::Garbled)
        })
        .await
    }
}

async fn connect(link: Link) -> io::Result<Box<dyn Stream>> {
    match link {
        Link::Tcp(address) | Link::RtuOverTcp(address) => {
            let stream = TcpStream::connect(address).await?;
            stream.set_nodelay(true)?;
            // Otherwise the kernel goes on resending a close that we have given up on.
            stream.set_zero_linger()?;
            Ok(Box::new(stream))
        }
        Link::Serial(SerialLine {
            path,
            baud,
            parity,
            stop_bits,
        }) => {
            let settings = serialport::new(path, baud)
                .parity(parity)
                .stop_bits(stop_bits);
            Ok(Box::new(SerialStream::open(&settings)?))
        }
    }
}

impl Port {
    fn stream(&self) -> MutexGuard<'_, Box<dyn Stream>> {
        lock(&self.0)
    }

    /// Says whether there was any. Fails if the other end has gone.
    fn discard_input(&mut self) -> io::Result<bool> {
        let mut bytes = [0; REPLY_BYTES_MAX];
        let mut buffer = ReadBuf::new(&mut bytes);
        match Pin::new(self).poll_read(&mut Context::from_waker(Waker::noop()), &mut buffer) {
            Poll::Pending => Ok(false),
            Poll::Ready(Ok(())) if buffer.filled().is_empty() => {
                Err(io::ErrorKind::UnexpectedEof.into())
            }
            Poll::Ready(read) => read.map(|()| true),
        }
    }
}

impl std::fmt::Debug for Port {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Port")
    }
}

impl AsyncRead for Port {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream()).poll_read(cx, buffer)
    }
}

impl AsyncWrite for Port {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut *self.stream()).poll_write(cx, bytes)
    }

    /// Nothing is buffered here, and a serial port's own flush can block past any deadline.
    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll_flush(cx)
    }
}
