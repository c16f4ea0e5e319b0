//! Modbus servers that we did not write, and the makes as they see them.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use eewcast::sim::board::Make;

use super::{PATIENCE, eventually, python, seconds};

pub struct ModbusServer {
    pub link: String,
    /// Coil, state, and seconds on the server's clock.
    edges: Arc<Mutex<Vec<(u16, bool, f64)>>>,
    processes: Vec<Child>,
}

fn peer(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/peers")
        .join(name)
}

impl ModbusServer {
    /// `scheme` is `tcp`, `rtu+tcp`, or `serial` for a pair of pseudo-terminals in `dir`.
    pub fn pymodbus(scheme: &str, dir: &Path) -> ModbusServer {
        let mut server = Command::new(python());
        server.arg(peer("modbus_server.py"));
        ModbusServer::start(server, scheme, dir)
    }

    /// `scheme` is `tcp` or `serial`.
    pub fn libmodbus(scheme: &str, dir: &Path) -> ModbusServer {
        let (program, mut compiler) = (dir.join("modbus_server"), Command::new("cc"));
        compiler.arg(peer("modbus_server.c")).arg("-lmodbus");
        let built = compiler.arg("-o").arg(&program).status().unwrap();
        assert!(built.success(), "libmodbus-dev; run `make test-tools`");
        ModbusServer::start(Command::new(program), scheme, dir)
    }

    fn start(mut server: Command, scheme: &str, dir: &Path) -> ModbusServer {
        let (ours, theirs) = (dir.join("tty-host"), dir.join("tty-board"));
        let mut processes = Vec::new();
        if scheme == "serial" {
            let ends = [&ours, &theirs].map(|end| format!("pty,raw,echo=0,link={}", end.display()));
            processes.push(
                Command::new("socat")
                    .args(ends)
                    .spawn()
                    .expect("socat; run `make test-tools`"),
            );
            eventually(PATIENCE, || {
                (ours.exists() && theirs.exists()).then_some(())
            })
            .unwrap();
            server.arg(&theirs);
        } else {
            server.arg(scheme);
        }
        let complaints = dir.join("modbus_server.log");
        let mut server = server
            .stdout(Stdio::piped())
            .stderr(File::create(&complaints).unwrap())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(server.stdout.take().unwrap())
            .lines()
            .map_while(Result::ok);
        processes.push(server);
        let Some(port) = lines.next().map(|line| line.replace("ready ", "")) else {
            end_all(&mut processes);
            panic!("no Modbus server: {:?}", fs::read_to_string(complaints));
        };
        let edges = Arc::new(Mutex::new(Vec::new()));
        let seen = edges.clone();
        std::thread::spawn(move || {
            for line in lines {
                let fields: Vec<_> = line.split(' ').collect();
                let edge = (
                    fields[0].parse().unwrap(),
                    fields[1] == "1",
                    fields[2].parse().unwrap(),
                );
                seen.lock().unwrap().push(edge);
            }
        });
        let link = match scheme {
            "serial" => format!("serial://{}?baud=9600", ours.display()),
            _ => format!("{scheme}://127.0.0.1:{port}"),
        };
        ModbusServer {
            link,
            edges,
            processes,
        }
    }

    /// Only the differences between the moments mean anything.
    pub fn makes(&self, coil: u16) -> Vec<Make> {
        let (edges, epoch) = (self.edges.lock().unwrap(), Instant::now());
        let own = edges.iter().filter(|(at, ..)| *at == coil);
        let times: Vec<_> = own
            .map(|(.., time)| epoch + seconds(time - edges[0].2))
            .collect();
        times
            .chunks(2)
            .map(|pair| Make {
                closed: pair[0],
                opened: pair.get(1).copied(),
            })
            .collect()
    }

    /// Waits for `count` makes to end and for the gap to pass, and returns all that there were.
    pub fn settled_makes(&self, coil: u16, count: usize) -> Vec<Make> {
        let finished = || {
            self.makes(coil)
                .iter()
                .filter(|make| make.opened.is_some())
                .count()
        };
        eventually(PATIENCE + seconds(15.0) * count as u32, || {
            (finished() >= count).then_some(())
        });
        std::thread::sleep(seconds(3.0));
        self.makes(coil)
    }

    pub fn coils_moved(&self) -> Vec<u16> {
        let mut coils: Vec<_> = self
            .edges
            .lock()
            .unwrap()
            .iter()
            .map(|(coil, ..)| *coil)
            .collect();
        coils.sort_unstable();
        coils.dedup();
        coils
    }
}

impl Drop for ModbusServer {
    fn drop(&mut self) {
        end_all(&mut self.processes);
    }
}

fn end_all(processes: &mut [Child]) {
    for process in processes {
        let _ = process.kill();
        let _ = process.wait();
    }
}
