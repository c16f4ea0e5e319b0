//! From the warning to the first audible sample, through PulseAudio, whose clock is not ours.

use std::io::Read;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::channel;
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use crate::subject::Subject;
use crate::summary;

const SAMPLES: usize = 15;
/// -40 dBFS.
const AUDIBLE: u16 = 328;
const SETTLE: Duration = Duration::from_secs(2);
const IDLE: Duration = Duration::from_secs(10);

struct Daemon(Child);

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub fn run() {
    let home = tempfile::tempdir().unwrap();
    let (socket, alsa) = (home.path().join("socket"), home.path().join("alsa.conf"));
    std::fs::write(&alsa, "pcm.!default { type pulse; device capture }\n").unwrap();
    let env = [
        ("HOME", home.path().into()),
        ("XDG_RUNTIME_DIR", home.path().into()),
        ("PULSE_SERVER", socket.clone()),
        ("ALSA_CONFIG_PATH", alsa),
    ];
    let spawn = |program: &str, arguments: &[&str]| {
        let mut command = Command::new(program);
        let child = command
            .args(arguments)
            .envs(env.clone())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn();
        sleep(SETTLE);
        Daemon(child.expect(program))
    };
    let protocol = format!("module-native-protocol-unix socket={}", socket.display());
    let sink = "module-null-sink sink_name=capture rate=48000 channels=1 format=s16le norewinds=1";
    let _server = spawn(
        "pulseaudio",
        &[
            "-n",
            "--daemonize=no",
            "--exit-idle-time=-1",
            "--use-pid-file=no",
            "--disable-shm",
            "-L",
            &protocol,
            "-L",
            sink,
        ],
    );
    let mut recorder = spawn(
        "parec",
        &[
            "-d",
            "capture.monitor",
            "--raw",
            "--format=s16le",
            "--rate=48000",
            "--channels=1",
            "--latency-msec=5",
        ],
    );
    let (mut sound, (sender, heard)) = (recorder.0.stdout.take().unwrap(), channel());
    thread::spawn(move || {
        let mut chunk = [0; 96];
        while sound.read_exact(&mut chunk).is_ok() {
            if chunk
                .as_chunks()
                .0
                .iter()
                .any(|pair| i16::from_le_bytes(*pair).unsigned_abs() > AUDIBLE)
            {
                let _ = sender.send(Instant::now());
            }
        }
    });
    let mut samples = Vec::new();
    for round in 0..SAMPLES {
        let mut subject = Subject::new();
        let ready = subject.start_eewcast("", "[audio]", &env);
        sleep(SETTLE);
        if round == 0 {
            let before = subject.cpu_time();
            sleep(IDLE);
            let (share, resident) = (
                (subject.cpu_time() - before).div_duration_f64(IDLE) * 100.0,
                subject.resident_mib(),
            );
            println!(
                "through PulseAudio: ready after {ready:.0?}, idles at {share:.2} % of a core in {resident:.1} MiB"
            );
        }
        let sent = subject.warn();
        let mut moments =
            std::iter::repeat_with(|| heard.recv_timeout(IDLE).expect("nothing was heard"));
        samples.extend(moments.find_map(|moment| moment.checked_duration_since(sent)));
    }
    println!("first audible sample after {}", summary(&samples));
}
