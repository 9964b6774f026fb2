//! Fingerprints as a Parquet file. docs/repositories.md gives its columns.

use std::io::Write;
use std::mem::take;
use std::sync::Arc;

use parquet::basic::Encoding;
use parquet::data_type::{ByteArray, ByteArrayType, DataType, Int32Type, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;
use strdb::internal::query::{FINGERPRINT_VERSION, Fingerprinted};

const SCHEMA: &str = "message fingerprints {
    required binary repository (STRING);
    required binary path (STRING);
    required int32 line;
    required int64 fingerprint;
    required int32 version;
}";
/// About so many rows wait in memory, and make a row group.
const ROWS_IN_GROUP: usize = 1 << 20;

pub struct Table<W: Write + Send> {
    writer: SerializedFileWriter<W>,
    repository: ByteArray,
    waiting: Vec<Fingerprinted>,
    waiting_rows: usize,
}

impl<W: Write + Send> Table<W> {
    /// `settings` is JSON.
    pub fn new(out: W, repository: &str, settings: String) -> Result<Self> {
        let metadata = [
            ("strdb.version", env!("CARGO_PKG_VERSION").into()),
            ("strdb.fingerprint_version", FINGERPRINT_VERSION.to_string()),
            ("strdb.settings", settings),
        ];
        let metadata = metadata.map(|(key, value)| KeyValue::new(key.into(), value));
        // Fingerprints are random, so neither a dictionary nor compression makes them smaller.
        let properties = WriterProperties::builder()
            .set_key_value_metadata(Some(metadata.into()))
            .set_column_dictionary_enabled("fingerprint".into(), false)
            .set_column_dictionary_enabled("line".into(), false)
            .set_column_encoding("line".into(), Encoding::DELTA_BINARY_PACKED);
        let schema = Arc::new(parse_message_type(SCHEMA)?);
        Ok(Self {
            writer: SerializedFileWriter::new(out, schema, properties.build().into())?,
            repository: repository.into(),
            waiting: Vec::new(),
            waiting_rows: 0,
        })
    }

    pub fn add(&mut self, file: Fingerprinted) -> Result<()> {
        self.waiting_rows += file.fingerprints.len();
        self.waiting.push(file);
        if self.waiting_rows >= ROWS_IN_GROUP { self.write_group() } else { Ok(()) }
    }

    pub fn finish(mut self) -> Result<()> {
        if self.waiting_rows > 0 {
            self.write_group()?;
        }
        self.writer.close().map(drop)
    }

    fn write_group(&mut self) -> Result<()> {
        let (files, mut group) = (take(&mut self.waiting), self.writer.next_row_group()?);
        self.waiting_rows = 0;
        write_column::<ByteArrayType>(&mut group, &files, |file| {
            vec![self.repository.clone(); file.fingerprints.len()]
        })?;
        write_column::<ByteArrayType>(&mut group, &files, |file| {
            vec![ByteArray::from(&*String::from_utf8_lossy(&file.path)); file.fingerprints.len()]
        })?;
        write_column::<Int32Type>(&mut group, &files, |file| {
            file.fingerprints.iter().map(|&(line, _)| line.cast_signed()).collect()
        })?;
        write_column::<Int64Type>(&mut group, &files, |file| {
            file.fingerprints.iter().map(|&(_, hash)| hash.cast_signed()).collect()
        })?;
        write_column::<Int32Type>(&mut group, &files, |file| {
            vec![FINGERPRINT_VERSION; file.fingerprints.len()]
        })?;
        group.close().map(drop)
    }
}

/// Writes the next column of the schema.
fn write_column<T: DataType>(
    group: &mut SerializedRowGroupWriter<impl Write + Send>,
    files: &[Fingerprinted],
    values: impl Fn(&Fingerprinted) -> Vec<T::T>,
) -> Result<()> {
    let too_many = || ParquetError::General("the schema has no more columns".into());
    let mut column = group.next_column()?.ok_or_else(too_many)?;
    for file in files {
        column.typed::<T>().write_batch(&values(file), None, None)?;
    }
    column.close()
}
