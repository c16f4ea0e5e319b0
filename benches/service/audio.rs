//! What audio costs, and the time to the first audible sample through PulseAudio, whose clock is not ours.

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
/// 1,024 frames of 16-bit mono at 48 kHz.
const PERIOD_BYTES: usize = 2048;
const PERIOD: Duration = Duration::from_micros(21_333);
const SETTLE: Duration = Duration::from_secs(2);
const IDLE: Duration = Duration::from_secs(30);

struct Daemon(Child);

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn print_footprint(route: &str, subject: &Subject, ready: Duration) {
    let before = subject.cpu_time();
    sleep(IDLE);
    let share = (subject.cpu_time() - before).div_duration_f64(IDLE) * 100.0;
    let resident = subject.resident_mib();
    println!(
        "through {route}: ready after {ready:.0?}, idles at {share:.2} % of a core in {resident:.1} MiB"
    );
}

pub fn run() {
    through_alsa_alone();
    through_pulseaudio();
}

/// No sound server, as when installed: a pipe that is emptied like a card, a period at a time.
fn through_alsa_alone() {
    let mut subject = Subject::new();
    let [pipe, alsa] = ["pipe", "alsa.conf"].map(|name| subject.dir.path().join(name));
    rustix::fs::mkfifoat(rustix::fs::CWD, &pipe, 0o600.into()).unwrap();
    let device = format!("type file; slave.pcm {{ type null }}; file {pipe:?}; format raw");
    std::fs::write(&alsa, format!("pcm.!default {{ {device} }}\n")).unwrap();
    thread::spawn(move || {
        let mut card = std::fs::File::open(pipe).unwrap();
        rustix::pipe::fcntl_setpipe_size(&card, 2 * PERIOD_BYTES).unwrap();
        let mut due = Instant::now();
        while card.read_exact(&mut [0; PERIOD_BYTES]).is_ok() {
            due += PERIOD;
            sleep(due.saturating_duration_since(Instant::now()));
        }
    });
    let ready = subject.start_eewcast("", "[audio]", &[("ALSA_CONFIG_PATH", alsa)]);
    sleep(SETTLE);
    print_footprint("ALSA alone", &subject, ready);
    assert!(!subject.log().contains("sound device"), "{}", subject.log());
}

fn through_pulseaudio() {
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
            print_footprint("PulseAudio", &subject, ready);
        }
        let sent = subject.warn();
        let mut moments =
            std::iter::repeat_with(|| heard.recv_timeout(IDLE).expect("nothing was heard"));
        samples.extend(moments.find_map(|moment| moment.checked_duration_since(sent)));
    }
    println!("first audible sample after {}", summary(&samples));
}
