package main

import (
	"bufio"
	"context"
	"crypto/rand"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/signoff/signoff/api/wire"
)

//go:embed floor.lua
var floorSource string

// redisFloor returns how many requests a second Redis alone takes through so many steps, one script call each.
func redisFloor(ctx context.Context, url string, clients, count, steps int) (float64, error) {
	options, err := redis.ParseURL(url)
	if err != nil {
		return 0, errors.New("--redis must be the redis:// or rediss:// URL of one server")
	}
	options.PoolSize = clients
	client, script := redis.NewClient(options), redis.NewScript(floorSource)
	defer client.Close()
	prefix := "signoff-bench:{" + rand.Text() + "}:"
	keys := strings.Fields("requests args pending deadlines counts journal evaluations history track")
	for i := range keys {
		keys[i] = prefix + keys[i]
	}
	defer client.Unlink(context.WithoutCancel(ctx), keys...)
	text := strings.Repeat("x", 450)
	return perSecond(count, func() error {
		return spread(ctx, clients, count, func(int) (func(int) error, func(), error) {
			return func(job int) (err error) {
				id := fmt.Sprintf("tap_%032d", job)
				for step := 0; step < steps && err == nil; step++ {
					err = script.Run(ctx, client, append(slices.Clip(keys), prefix+id), step, id, text).Err()
				}
				return err
			}, func() {}, nil
		})
	})
}

// echoFloor times a frame's trip to another process on this machine and back.
func echoFloor(ctx context.Context, count int) (timings, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	server := exec.CommandContext(ctx, self, "echo")
	in, inErr := server.StdinPipe()
	out, outErr := server.StdoutPipe()
	if err := errors.Join(inErr, outErr, server.Start()); err != nil {
		return nil, err
	}
	defer func() { _, _ = in.Close(), server.Wait() }()
	address, _ := bufio.NewReader(out).ReadString('\n')
	conn, err := wire.Dial(ctx, nil, "http://"+strings.TrimSpace(address), "")
	if err != nil {
		return nil, err
	}
	defer conn.Abort()
	took, frame := make(timings, count), []byte(strings.Repeat("x", 180))
	for i := 0; i < count && err == nil; i++ {
		start := time.Now()
		if err = conn.Write(frame); err == nil {
			_, err = conn.Read()
		}
		took[i] = time.Since(start)
	}
	return took, err
}

// echoCmd is the other end of echoFloor. It lives until its input closes.
type echoCmd struct{}

func (echoCmd) Run() error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	fmt.Println(listener.Addr())
	go func() {
		_ = http.Serve(listener, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			conn, err := wire.Accept(w, r)
			for frame := []byte(nil); err == nil; {
				if frame, err = conn.Read(); err == nil {
					err = conn.Write(frame)
				}
			}
		}))
	}()
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}
