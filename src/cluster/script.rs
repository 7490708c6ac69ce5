//! The batch script of one job array. Paths and settings reach it only as quoted words.

use std::ffi::OsStr;
use std::path::Path;

/// One word of a POSIX shell, whatever bytes it holds.
fn quoted(word: &OsStr) -> Vec<u8> {
    let mut text = vec![b'\''];
    for &byte in word.as_encoded_bytes() {
        match byte {
            b'\'' => text.extend(br"'\''"),
            // sbatch refuses a script in which a line seems to end the DOS way.
            b'\r' => text.extend(b"\r''"),
            _ => text.push(byte),
        }
    }
    text.push(b'\'');
    text
}

/// A script that runs `command --shard I/count` in `folder`. What task I prints goes to
/// `I.json` and `I.log` in `logs`.
pub fn script(folder: &Path, logs: &Path, command: &[&OsStr], count: usize) -> Vec<u8> {
    let logs = quoted(logs.as_os_str());
    let command = command.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(&b' ');
    let shard = format!(" --shard \"$SLURM_ARRAY_TASK_ID/{count}\"\n");
    [
        &b"#!/bin/sh\nexec >"[..],
        &logs,
        b"/\"$SLURM_ARRAY_TASK_ID\".json 2>>",
        &logs,
        b"/\"$SLURM_ARRAY_TASK_ID\".log\ncd ",
        &quoted(folder.as_os_str()),
        b" || exit\nexec ",
        &command,
        shard.as_bytes(),
    ]
    .concat()
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn awkward_words_arrive_as_they_are() {
        let root = tempfile::tempdir().unwrap();
        let folder = root.path().join("it's a \"$dir\" %a");
        std::fs::create_dir(&folder).unwrap();
        let word = "$(touch x) `y`; 'z'\r\n#SBATCH \\";
        let text = script(&folder, &folder, &["printf", "<%s>", word].map(OsStr::new), 4);
        let mut shell = std::process::Command::new("sh");
        assert!(
            shell
                .arg("-c")
                .arg(String::from_utf8(text).unwrap())
                .env("SLURM_ARRAY_TASK_ID", "3")
                .status()
                .unwrap()
                .success()
        );
        assert_eq!(
            std::fs::read_to_string(folder.join("3.json")).unwrap(),
            format!("<{word}><--shard><3/4>")
        );
    }
}
