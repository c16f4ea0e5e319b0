//! An office's HTTP proxy, for tests. It tunnels to loopback only.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Weak};
use std::thread;

use base64::prelude::{BASE64_STANDARD, Engine};

const HEAD_BYTES_MAX: u64 = 8 << 10;

/// It stops accepting when dropped.
pub struct SimProxy {
    address: SocketAddr,
    tunnels: Arc<AtomicUsize>,
}

impl SimProxy {
    /// `login` is the `user:password` that it demands.
    pub fn start(login: &str) -> io::Result<SimProxy> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let proxy = SimProxy {
            address: listener.local_addr()?,
            tunnels: Arc::default(),
        };
        let tunnels = Arc::downgrade(&proxy.tunnels);
        let proof = format!(": Basic {}", BASE64_STANDARD.encode(login));
        thread::Builder::new().spawn(move || {
            let clients = listener.incoming().map_while(Result::ok);
            for client in clients.take_while(|_| tunnels.strong_count() > 0) {
                let (proof, tunnels) = (proof.clone(), tunnels.clone());
                thread::spawn(move || tunnel(client, &proof, &tunnels));
            }
        })?;
        Ok(proxy)
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Opened so far.
    pub fn tunnels(&self) -> usize {
        self.tunnels.load(Ordering::SeqCst)
    }
}

impl Drop for SimProxy {
    fn drop(&mut self) {
        // The accepting thread wakes, and finds the counter gone.
        self.tunnels = Arc::default();
        let _ = TcpStream::connect(self.address);
    }
}

fn tunnel(mut client: TcpStream, proof: &str, tunnels: &Weak<AtomicUsize>) -> io::Result<()> {
    let lines = BufReader::new((&client).take(HEAD_BYTES_MAX)).lines();
    let lines = lines.map_while(Result::ok);
    let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    if !head.iter().any(|line| line.ends_with(proof)) {
        return client.write_all(b"HTTP/1.1 407 Proxy Authentication Required\r\n\r\n");
    }
    let Some(port) = head.first().and_then(|line| loopback_port(line)) else {
        return client.write_all(b"HTTP/1.1 403 Forbidden\r\n\r\n");
    };
    let server = TcpStream::connect((Ipv4Addr::LOCALHOST, port))?;
    if let Some(tunnels) = tunnels.upgrade() {
        tunnels.fetch_add(1, Ordering::SeqCst);
    }
    client.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
    thread::scope(|scope| {
        scope.spawn(|| pour(&client, &server));
        pour(&server, &client);
    });
    Ok(())
}

fn loopback_port(request_line: &str) -> Option<u16> {
    let rest = request_line.strip_prefix("CONNECT 127.0.0.1:")?;
    rest.split(' ').next()?.parse().ok()
}

fn pour(mut from: &TcpStream, mut to: &TcpStream) {
    let _ = io::copy(&mut from, &mut to);
    let _ = to.shutdown(Shutdown::Both);
}
