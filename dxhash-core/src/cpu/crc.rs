//! CRC-32C, which most CPUs have an instruction for.

/// A way to compute x86's 64-bit `crc32` instruction.
pub(crate) trait Crc: Copy {
    fn step(self, register: u32, r: u32) -> u32;
}

/// The portable [`Crc`].
#[derive(Clone, Copy)]
pub(crate) struct CrcTables;

/// What each byte of a register becomes after 64 shifts. That is all of the step, because a CRC
/// is linear and the upper four bytes of its data are zero.
static TABLES: [[u32; 256]; 4] = {
    let mut tables = [[0; 256]; 4];
    let mut entry = 0;
    while entry < 1024 {
        let position = entry / 256;
        let byte = entry % 256;
        let mut crc = (byte as u32) << (8 * position);
        let mut shifts = 0;
        while shifts < 64 {
            crc = (crc >> 1) ^ ((crc & 1) * 0x82f6_3b78);
            shifts += 1;
        }
        tables[position][byte] = crc;
        entry += 1;
    }
    tables
};

impl Crc for CrcTables {
    #[inline(always)]
    fn step(self, register: u32, r: u32) -> u32 {
        let [a, b, c, d] = (register ^ r).to_le_bytes().map(usize::from);
        TABLES[0][a] ^ TABLES[1][b] ^ TABLES[2][c] ^ TABLES[3][d]
    }
}
