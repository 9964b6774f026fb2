//! The facts of all of a folder's files in a few calls, from macOS's `getattrlistbulk`.

use super::{Facts, Kind};

/// The name, the device, the kind, both times and the file's number, in the order in which they come.
const COMMON: u32 = 0x8000_0000 | 0x1 | 0x2 | 0x8 | 0x400 | 0x800 | 0x0200_0000;
/// The number of links, and the size.
const OF_FILE: u32 = 0x1 | 0x200;
const REGULAR: u32 = 1;

/// Has only the regular files that the system told all about, and so none after a failure.
#[cfg(target_os = "macos")]
pub(super) fn read(folder: std::os::fd::OwnedFd) -> foldhash::HashMap<Box<[u8]>, Facts> {
    use std::os::fd::AsRawFd;
    let mut wanted = libc::attrlist {
        bitmapcount: libc::ATTR_BIT_MAP_COUNT,
        reserved: 0,
        commonattr: COMMON,
        volattr: 0,
        dirattr: 0,
        fileattr: OF_FILE,
        forkattr: 0,
    };
    let (mut buffer, mut all) = (vec![0u8; 64 << 10], foldhash::HashMap::default());
    loop {
        let (wanted, room) = ((&raw mut wanted).cast(), buffer.as_mut_ptr().cast());
        // SAFETY: the descriptor is open, and the buffer has the length that is given.
        let count =
            unsafe { libc::getattrlistbulk(folder.as_raw_fd(), wanted, room, buffer.len(), 0) };
        if count <= 0 {
            return all;
        }
        all.extend(records(&buffer).take(count as usize).filter_map(parse));
    }
}

/// Each begins with its length.
fn records(mut buffer: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        buffer.split_off(..u32::from_ne_bytes(*buffer.first_chunk()?) as usize)
    })
}

fn parse(record: &[u8]) -> Option<(Box<[u8]>, Facts)> {
    let short = |at: usize| Some(u32::from_ne_bytes(*record.get(at..)?.first_chunk()?));
    let long = |at: usize| Some(i64::from_ne_bytes(*record.get(at..)?.first_chunk()?));
    // After the length come five masks, which say what the record has.
    if [short(4)?, short(12)?, short(16)?, short(36)?] != [COMMON, 0, OF_FILE, REGULAR] {
        return None;
    }
    let name = record.get(24 + short(24)? as usize..)?.get(..short(28)? as usize)?;
    let facts = Facts {
        kind: Kind::File,
        is_hidden: false,
        identity: (short(32)?.cast_signed() as u64, long(72)? as u64),
        modified: [long(40)?, long(48)?],
        changed: [long(56)?, long(64)?],
        names: short(80)?.into(),
        size: long(84)? as u64,
    };
    Some((name.strip_suffix(b"\0")?.into(), facts))
}

#[test]
fn records_are_read_as_the_manual_lays_them_out() {
    let record = |of_file: u32| {
        let head = [96, COMMON, 0, 0, of_file, 0, 68, 4, 7, REGULAR].map(u32::to_ne_bytes);
        let times = [10i64, 11, 20, 21, 99].map(i64::to_ne_bytes);
        [
            head.as_flattened(),
            times.as_flattened(),
            &2u32.to_ne_bytes(),
            &500i64.to_ne_bytes(),
            b"a.c\0",
        ]
        .concat()
    };
    let buffer = [record(0x1), record(OF_FILE)].concat();
    let facts = Facts {
        kind: Kind::File,
        is_hidden: false,
        size: 500,
        identity: (7, 99),
        names: 2,
        modified: [10, 11],
        changed: [20, 21],
    };
    assert_eq!(Vec::from_iter(records(&buffer).filter_map(parse)), [(b"a.c"[..].into(), facts)]);
}
