//! A peer that does not stop talking.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, channel};
use std::thread;

use super::*;

/// Where "endless" ends: past what the cap would hold.
const BYTES_MAX: usize = 2 * MEMORY_CAP_BYTES;
const CONNECTIONS_MAX: usize = 100;

/// Repeats `filler`. Tells whether the other end hung up before the end.
pub fn pour(mut sink: impl Write, filler: &[u8]) -> bool {
    let block = filler.repeat((64_usize << 10).div_ceil(filler.len()));
    (0..BYTES_MAX / block.len()).any(|_| sink.write_all(&block).is_err())
}

pub struct Endless {
    pub port: u16,
    cut_off: Receiver<bool>,
    /// Keeps the port from going to another test while the service still dials it.
    _listener: TcpListener,
}

impl Endless {
    /// On each connection, runs `begin` and then repeats `filler`.
    pub fn after(begin: impl Fn(&TcpStream) + Send + 'static, filler: &[u8]) -> Endless {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (tell, cut_off) = channel();
        let endless = Endless {
            port: listener.local_addr().unwrap().port(),
            cut_off,
            _listener: listener.try_clone().unwrap(),
        };
        let filler = filler.to_vec();
        thread::spawn(move || {
            for stream in listener.incoming().take(CONNECTIONS_MAX).flatten() {
                let _ = stream.set_read_timeout(Some(PATIENCE));
                let _ = stream.set_write_timeout(Some(PATIENCE * 2));
                begin(&stream);
                if tell.send(pour(&stream, &filler)).is_err() {
                    break;
                }
            }
        });
        endless
    }

    /// Waits for a request, and answers it with `head` and then `filler`.
    pub fn answering(head: &'static [u8], filler: &[u8]) -> Endless {
        let begin = move |mut stream: &TcpStream| {
            let _ = stream.read(&mut [0; 16 << 10]);
            let _ = stream.write_all(head);
        };
        Endless::after(begin, filler)
    }

    #[track_caller]
    pub fn assert_cut_off(&self) {
        assert_eq!(self.cut_off.recv_timeout(PATIENCE), Ok(true));
    }
}
