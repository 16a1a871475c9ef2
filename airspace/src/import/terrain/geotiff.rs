//! GeoTIFF: the first band of the first image, read a strip or tile at a time.

use std::io::{Read, Seek};

use glam::{DAffine2, DVec2};
use quick_xml::events::Event;
use tiff::decoder::{ChunkType, Decoder, DecodingResult, Limits};
use tiff::tags::Tag;
use tiff::{ColorType, TiffError};

use super::geokeys::{GeoKeys, STATE_THE_UNIT};
use super::raster::{Pixels, Raster};
use crate::import::{Problem, problem};
use crate::panics::catch_quietly;

/// Where GDAL keeps a band's unit, scale and offset, as XML.
const GDAL_METADATA: u16 = 42112;
const WHITE_IS_ZERO: u16 = 0;
/// Decoded chunks are forgotten once they hold this many pixels.
const MOST_KEPT: usize = 32 << 20;
const REWRITE: &str = "write it anew: `gdal_translate -co COMPRESS=DEFLATE -co TILED=YES IN OUT.tif`";

/// A file's mask is among its first images, with its overviews.
const MOST_IMAGES: usize = 64;
const UNREAD_MASK: &str = "its mask or alpha band is not read, so what that hides counts as heights; \
                           only `nodata` marks a void";
const MAY_BE_SHADING: &str =
    "its pixels are single bytes, which may be a shaded picture: they are read as heights";

fn unreadable(error: TiffError) -> Problem {
    match error {
        TiffError::UnsupportedError(_) | TiffError::LimitsExceeded => {
            problem(format!("this kind of TIFF is not read: {error}")).with_hint(REWRITE)
        }
        _ => problem(format!("the TIFF is damaged or cut short: {error}")),
    }
}

/// A damaged file must not take the decoder's panic with it.
fn decoding<T>(decode: impl FnOnce() -> Result<T, TiffError>) -> Result<T, Problem> {
    catch_quietly(decode).map_err(|_| problem("the TIFF is damaged"))?.map_err(unreadable)
}

struct Band<R: Read + Seek> {
    decoder: Decoder<R>,
    chunks_across: usize,
    /// The length of each chunk in the file. GDAL leaves out those that are all void.
    stored_bytes: Vec<u64>,
    chunks: Vec<Option<Vec<f32>>>,
    kept: usize,
    void: Option<f32>,
    /// A height in metres is a pixel times the scale, plus the offset.
    scale: f64,
    offset: f64,
}

impl<R: Read + Seek> Band<R> {
    fn decode(&mut self, chunk: u32) -> Result<Vec<f32>, Problem> {
        let (width, height) = self.decoder.chunk_data_dimensions(chunk);
        let pixels = width as usize * height as usize;
        fn first_band<T: Copy>(samples: &[T], pixels: usize, convert: impl Fn(T) -> f32) -> Vec<f32> {
            samples.iter().step_by((samples.len() / pixels.max(1)).max(1)).map(|&one| convert(one)).collect()
        }
        Ok(match decoding(|| self.decoder.read_chunk(chunk))? {
            DecodingResult::U8(samples) => first_band(&samples, pixels, f32::from),
            DecodingResult::I8(samples) => first_band(&samples, pixels, f32::from),
            DecodingResult::U16(samples) => first_band(&samples, pixels, f32::from),
            DecodingResult::I16(samples) => first_band(&samples, pixels, f32::from),
            DecodingResult::U32(samples) => first_band(&samples, pixels, |one| one as f32),
            DecodingResult::I32(samples) => first_band(&samples, pixels, |one| one as f32),
            DecodingResult::U64(samples) => first_band(&samples, pixels, |one| one as f32),
            DecodingResult::I64(samples) => first_band(&samples, pixels, |one| one as f32),
            DecodingResult::F16(samples) => first_band(&samples, pixels, f32::from),
            DecodingResult::F32(samples) => first_band(&samples, pixels, |one| one),
            DecodingResult::F64(samples) => first_band(&samples, pixels, |one| one as f32),
        })
    }
}

impl<R: Read + Seek> Pixels for Band<R> {
    fn height(&mut self, column: usize, row: usize) -> Result<f64, Problem> {
        let (width, height) = self.decoder.chunk_dimensions();
        let [width, height] = [width as usize, height as usize];
        let chunk = row / height * self.chunks_across + column / width;
        let damaged = || problem("the TIFF is damaged: some of its pixels are missing");
        if *self.stored_bytes.get(chunk).ok_or_else(damaged)? == 0 {
            return Ok(f64::NAN);
        }
        if self.chunks[chunk].is_none() {
            if self.kept > MOST_KEPT {
                self.chunks.fill(None);
                self.kept = 0;
            }
            let pixels = self.decode(chunk as u32)?;
            self.kept += pixels.len();
            self.chunks[chunk] = Some(pixels);
        }
        // A tile at the right-hand edge is narrower.
        let stride = self.decoder.chunk_data_dimensions(chunk as u32).0 as usize;
        let pixels = self.chunks[chunk].as_deref().unwrap_or_default();
        let &pixel = pixels.get(row % height * stride + column % width).ok_or_else(damaged)?;
        Ok(if Some(pixel) == self.void { f64::NAN } else { f64::from(pixel) * self.scale + self.offset })
    }
}

fn numbers<R: Read + Seek>(decoder: &mut Decoder<R>, tag: Tag) -> Result<Vec<f64>, Problem> {
    decoding(|| decoder.find_tag(tag)?.map_or(Ok(Vec::new()), |value| value.into_f64_vec()))
}

/// Read as bytes, since GDAL writes UTF-8 where TIFF allows only ASCII.
fn text<R: Read + Seek>(decoder: &mut Decoder<R>, tag: Tag) -> Result<Vec<u8>, Problem> {
    let Some(entry) = decoder.image_ifd().find_entry(tag) else { return Ok(Vec::new()) };
    let mut bytes = vec![0; entry.count().min(1 << 20) as usize];
    decoding(|| decoder.image_ifd().find_tag_bytes(tag, &mut bytes, 0))?;
    bytes.pop_if(|last| *last == 0);
    Ok(bytes)
}

/// Whether it has an alpha band, or a further image that is a mask.
fn has_mask<R: Read + Seek>(decoder: &mut Decoder<R>) -> Result<bool, TiffError> {
    let extra_samples: Vec<u16> = decoder.find_tag_unsigned_vec(Tag::ExtraSamples)?.unwrap_or_default();
    if extra_samples.iter().any(|kind| matches!(kind, 1 | 2)) {
        return Ok(true);
    }
    let mut next = decoder.ifd_pointer();
    for _ in 0..MOST_IMAGES {
        let Some(pointer) = next else { break };
        let directory = decoder.read_directory(pointer)?;
        let kind: Option<u32> =
            decoder.read_directory_tags(&directory).find_tag_unsigned(Tag::NewSubfileType)?;
        if kind.is_some_and(|kind| kind & 4 != 0) {
            return Ok(true);
        }
        next = directory.next();
    }
    Ok(false)
}

/// From the file's coordinates to its pixels, counted from their centres.
fn to_pixels<R: Read + Seek>(decoder: &mut Decoder<R>, keys: &GeoKeys) -> Result<DAffine2, Problem> {
    let matrix = numbers(decoder, Tag::ModelTransformationTag)?;
    let tie = numbers(decoder, Tag::ModelTiepointTag)?;
    let scale = numbers(decoder, Tag::ModelPixelScaleTag)?;
    let from_pixels = match (&matrix[..], &tie[..], &scale[..]) {
        (_, &[column, row, _, x, y, ..], &[width, height, ..]) => {
            DAffine2::from_translation(DVec2::new(x, y))
                * DAffine2::from_scale(DVec2::new(width, -height))
                * DAffine2::from_translation(-DVec2::new(column, row))
        }
        (&[a, b, _, x, c, d, _, y, ..], ..) => DAffine2::from_cols_array(&[a, c, b, d, x, y]),
        _ => DAffine2::ZERO,
    };
    let to_pixels = from_pixels.inverse();
    if !to_pixels.is_finite() {
        return Err(problem("the TIFF does not say where its pixels lie")
            .with_hint("a world file or control points are not read: `gdalwarp IN OUT.tif` builds them in"));
    }
    let centre = if keys.pixels_are_points() { 0.0 } else { 0.5 };
    Ok(DAffine2::from_translation(DVec2::splat(-centre)) * to_pixels)
}

/// The text of the first band's item with this attribute, as in `<Item sample="0" role="scale">0.1</Item>`.
fn band_item(metadata: &str, attribute: &str, wanted: &str) -> Option<String> {
    let mut reader = quick_xml::Reader::from_str(metadata);
    loop {
        match reader.read_event().ok()? {
            Event::Start(item) => {
                let has = |name: &str, value: &str| {
                    let found = item.try_get_attribute(name).ok().flatten();
                    found.is_some_and(|found| found.value.eq_ignore_ascii_case(value))
                };
                if has(attribute, wanted) && has("sample", "0") {
                    return Some(reader.read_text(item.name()).ok()?.trim().to_owned());
                }
            }
            Event::Eof => return None,
            _ => {}
        }
    }
}

fn unit_m(name: &str) -> Result<f64, Problem> {
    match name.to_lowercase().replace([' ', '_', '-', '.'], "").as_str() {
        "m" | "metre" | "metres" | "meter" | "meters" => Ok(1.0),
        "dm" | "decimetre" | "decimeter" => Ok(0.1),
        "cm" | "centimetre" | "centimeter" | "centimetres" | "centimeters" => Ok(0.01),
        "ft" | "foot" | "feet" | "internationalfoot" => Ok(0.3048),
        "ussurveyfoot" | "ussurveyfeet" | "ftus" | "usft" | "footus" => Ok(1200.0 / 3937.0),
        _ => Err(problem(format!("its heights are in {name:.40?}, a unit that unet does not know"))
            .with_hint(STATE_THE_UNIT)),
    }
}

pub(super) fn raster<R: Read + Seek + 'static>(
    mut file: R,
    warnings: &mut Vec<String>,
) -> Result<Raster, Problem> {
    file.rewind().map_err(|error| problem(format!("cannot be read: {error}")))?;
    let mut limits = Limits::default();
    // The list of a country's tiles passes the usual limit.
    limits.ifd_value_size = 64 << 20;
    let mut decoder = decoding(|| Decoder::new(file))?.with_limits(limits);
    if !matches!(decoder.colortype(), Ok(ColorType::Gray(8..) | ColorType::Multiband { bit_depth: 8.., .. }))
    {
        return Err(problem("the TIFF is a picture, not a grid of heights")
            .with_hint("use the elevation model itself, not a shaded or coloured rendering of it"));
    }
    // The decoder would turn each height upside down.
    if decoding(|| decoder.find_tag_unsigned(Tag::PhotometricInterpretation))? == Some(WHITE_IS_ZERO) {
        return Err(problem("a TIFF in which white is zero is not read")
            .with_hint("write it anew: `gdal_translate -co PHOTOMETRIC=MINISBLACK IN OUT.tif`"));
    }
    let keys = GeoKeys {
        directory: decoding(|| decoder.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag))?.unwrap_or_default(),
        numbers: numbers(&mut decoder, Tag::GeoDoubleParamsTag)?,
        text: text(&mut decoder, Tag::GeoAsciiParamsTag)?,
    };
    let to_pixels = to_pixels(&mut decoder, &keys)?;
    let crs = keys.crs()?;
    let to_pixels = to_pixels * DAffine2::from_scale(DVec2::splat(keys.units_in_one(&crs)?));
    warnings.extend(crs.doubt());

    let metadata = text(&mut decoder, Tag::from_u16_exhaustive(GDAL_METADATA))?;
    let metadata = String::from_utf8_lossy(&metadata);
    let item_by = |attribute, wanted| band_item(&metadata, attribute, wanted).filter(|text| !text.is_empty());
    let item = |role| item_by("role", role);
    let number = |role, otherwise: f64| match item(role) {
        Some(text) => text.parse().map_err(|_| problem(format!("its {role}, {text:.40?}, is not a number"))),
        None => Ok(otherwise),
    };
    // A file that was converted from netCDF has a plain `units`.
    let unit = item("unittype").or_else(|| item_by("name", "units"));
    let stated_m = unit.as_deref().map(unit_m).transpose()?.or(keys.height_unit_m()?);
    if stated_m.is_none() && crs.unit_m().is_some_and(|unit_m| unit_m != 1.0) {
        let doubt =
            "its coordinates are not in metres, and its heights have no unit: they are read as metres";
        warnings.push(format!("{doubt}; {STATE_THE_UNIT}"));
    }
    let unit_m = stated_m.unwrap_or(1.0);
    let void = String::from_utf8_lossy(&text(&mut decoder, Tag::GdalNodata)?).trim().parse::<f64>();
    if void.is_err() && decoding(|| has_mask(&mut decoder))? {
        warnings.push(UNREAD_MASK.into());
    }
    if matches!(decoder.colortype(), Ok(ColorType::Gray(8))) && stated_m.is_none() && item("scale").is_none()
    {
        warnings.push(MAY_BE_SHADING.into());
    }

    let (columns, rows) = decoding(|| decoder.dimensions())?;
    let lengths = match decoder.get_chunk_type() {
        ChunkType::Strip => Tag::StripByteCounts,
        ChunkType::Tile => Tag::TileByteCounts,
    };
    let stored_bytes = decoding(|| decoder.get_tag_u64_vec(lengths))?;
    let band = Band {
        chunks_across: columns.div_ceil(decoder.chunk_dimensions().0) as usize,
        chunks: vec![None; stored_bytes.len()],
        stored_bytes,
        kept: 0,
        void: void.ok().map(|void| void as f32),
        scale: number("scale", 1.0)? * unit_m,
        offset: number("offset", 0.0)? * unit_m,
        decoder,
    };
    Ok(Raster { crs, to_pixels, size: DVec2::new(columns.into(), rows.into()), pixels: Box::new(band) })
}
