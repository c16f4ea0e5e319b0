//! Each driver against the bytes that its maker or public drivers document.

mod modbus;
mod usb;

fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .map(|byte| format!("{byte:02X}"))
        .collect::<Vec<_>>()
        .join(" ")
}
