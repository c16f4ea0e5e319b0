//! A simulated Modbus relay board.
