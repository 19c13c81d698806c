package embedded

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"slices"
)

// A record is a header and a body. The header is three little-endian uint32:
// the body's length, the body's CRC-32C, and the CRC-32C of those eight bytes.
// The body is commands, each a uvarint count of strings, each a uvarint length and its bytes.
const headerSize = 12

var (
	errBadRecord = errors.New("bad record")
	errBadBody   = errors.New("a record has a good checksum but cannot be read")
)

func checksum(data []byte) uint32 { return crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)) }

func appendRecord(out []byte, commands []Command) []byte {
	start := len(out)
	out = append(out, make([]byte, headerSize)...)
	for _, command := range commands {
		out = binary.AppendUvarint(out, uint64(len(command)))
		for _, s := range command {
			out = append(binary.AppendUvarint(out, uint64(len(s))), s...)
		}
	}
	header, body := out[start:start+headerSize], out[start+headerSize:]
	binary.LittleEndian.PutUint32(header, uint32(len(body)))
	binary.LittleEndian.PutUint32(header[4:], checksum(body))
	binary.LittleEndian.PutUint32(header[8:], checksum(header[:8]))
	return out
}

func parseHeader(header []byte) (length int64, sum uint32, ok bool) {
	return int64(binary.LittleEndian.Uint32(header)), binary.LittleEndian.Uint32(header[4:]),
		binary.LittleEndian.Uint32(header[8:]) == checksum(header[:8])
}

// readRecord reads one record out of the left bytes that remain. With
// errBadRecord, length is how many bytes surely hold no other record.
func readRecord(r io.Reader, left int64, buffer *[]byte) (commands []Command, length int64, err error) {
	if left < headerSize {
		return nil, left, errBadRecord
	}
	var header [headerSize]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return nil, 0, err
	}
	size, sum, ok := parseHeader(header[:])
	if !ok {
		return nil, 1, errBadRecord
	}
	if length = headerSize + size; length > left {
		return nil, left, errBadRecord
	}
	body := slices.Grow((*buffer)[:0], int(size))[:size]
	if cap(body) <= 2<<20 {
		*buffer = body
	}
	if _, err := io.ReadFull(r, body); err != nil {
		return nil, 0, err
	}
	if checksum(body) != sum {
		return nil, length, errBadRecord
	}
	commands, err = parseBody(body)
	return commands, length, err
}

func parseBody(body []byte) ([]Command, error) {
	next := func() (int, bool) {
		n, width := binary.Uvarint(body)
		if width <= 0 || n > uint64(len(body)-width) {
			return 0, false
		}
		body = body[width:]
		return int(n), true
	}
	var commands []Command
	for len(body) > 0 {
		count, ok := next()
		if !ok || count == 0 {
			return nil, errBadBody
		}
		command := make(Command, count)
		for i := range command {
			size, ok := next()
			if !ok {
				return nil, errBadBody
			}
			command[i], body = string(body[:size]), body[size:]
		}
		commands = append(commands, command)
	}
	return commands, nil
}

// holdsRecord reports whether a whole record starts anywhere in data.
func holdsRecord(data []byte) bool {
	for ; len(data) >= headerSize; data = data[1:] {
		size, sum, ok := parseHeader(data)
		if body := data[headerSize:]; ok && size <= int64(len(body)) && checksum(body[:size]) == sum {
			return true
		}
	}
	return false
}

// startsRecord reports whether data is the start of one record and no more, as a kill in mid-write leaves it.
func startsRecord(data []byte) bool {
	if len(data) < headerSize {
		return true
	}
	size, _, ok := parseHeader(data)
	return ok && size > int64(len(data)-headerSize)
}
