#include "types/geo/grid.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <string_view>

namespace spillway {
namespace {

constexpr double kFinestCellsPerSide = 1 << kFinestGeoLevel;

// The column or row of the finest cell at `degrees`, on an axis from -limit to limit.
uint32_t CellNumberAt(double degrees, double limit) {
  return static_cast<uint32_t>((degrees + limit) / (2 * limit) * kFinestCellsPerSide);
}

double MiddleOfCell(uint32_t number, double limit) {
  const auto edge = [&](double cells) { return cells / kFinestCellsPerSide * (2 * limit) - limit; };
  return std::min((edge(number) + edge(number + 1.0)) / 2, limit);
}

// Element n has runs of 2^n ones and as many zeros in turn.
constexpr std::array<uint64_t, 5> kAlternateRuns = {0x5555555555555555, 0x3333333333333333,
                                                    0x0f0f0f0f0f0f0f0f, 0x00ff00ff00ff00ff,
                                                    0x0000ffff0000ffff};

// Moves each bit to twice its position.
uint64_t ToEvenBits(uint32_t number) {
  uint64_t bits = number;
  for (size_t n = kAlternateRuns.size(); n-- > 0;) {
    bits = (bits | bits << (1 << n)) & kAlternateRuns[n];
  }
  return bits;
}

uint32_t FromEvenBits(uint64_t bits) {
  for (size_t n = 0; n < kAlternateRuns.size(); ++n) {
    bits &= kAlternateRuns[n];
    bits |= bits >> (1 << n);
  }
  return static_cast<uint32_t>(bits);
}

uint64_t Interleaved(uint32_t column, uint32_t row) {
  return ToEvenBits(column) << 1 | ToEvenBits(row);
}

// On the east edge of the map the bits pass 2^53, where a double skips odd numbers. Rounding up
// leaves each score in the one cell that it decodes to.
double FirstScoreOf(uint64_t cell_bits, int level) {
  const uint64_t bits = cell_bits << 2 * (kFinestGeoLevel - level);
  return static_cast<double>(bits < uint64_t{1} << 53 ? bits : bits + bits % 2);
}

// Scores that are no 64-bit unsigned number are read as Redis reads them on x86-64.
uint64_t BitsOfScore(double score) {
  if (score < 0) return static_cast<int64_t>(std::max(score, -0x1p63));
  return score < 0x1p64 ? static_cast<uint64_t>(score) : 0;
}

}  // namespace

bool IsOnMap(GeoPoint point) {
  return std::abs(point.longitude) <= kMaxLongitude && std::abs(point.latitude) <= kMaxLatitude;
}

double GeoCell::first_score() const { return FirstScoreOf(Interleaved(column, row), level); }
double GeoCell::end_score() const { return FirstScoreOf(Interleaved(column, row) + 1, level); }

double ScoreOfPoint(GeoPoint point) {
  return static_cast<double>(Interleaved(CellNumberAt(point.longitude, kMaxLongitude),
                                         CellNumberAt(point.latitude, kMaxLatitude)));
}

GeoPoint PointOfScore(double score) {
  const uint64_t bits = BitsOfScore(score);
  return {MiddleOfCell(FromEvenBits(bits >> 1), kMaxLongitude),
          MiddleOfCell(FromEvenBits(bits), kMaxLatitude)};
}

std::string GeohashOf(GeoPoint point) {
  constexpr std::string_view kDigits = "0123456789bcdefghjkmnpqrstuvwxyz";
  constexpr int kBitsPerDigit = 5;
  const uint64_t bits =
      Interleaved(CellNumberAt(point.longitude, kMaxLongitude), CellNumberAt(point.latitude, 90));
  std::string text;
  for (int shift = 2 * kFinestGeoLevel - kBitsPerDigit; shift >= 0; shift -= kBitsPerDigit) {
    text += kDigits[(bits >> shift) % kDigits.size()];
  }
  return text + '0';
}

}  // namespace spillway
