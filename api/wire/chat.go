package wire

import "time"

// ChatCode answers POST /api/chat-links. Code links the chat account that sends it to one of Bots in private.
type ChatCode struct {
	Code      string    `json:"code"`
	ExpiresAt time.Time `json:"expiresAt"`
	Bots      []ChatBot `json:"bots"`
}

// ChatBot is a bot that serves the caller's workspace. Opening URL sends it the code.
type ChatBot struct {
	Service string `json:"service"`
	Name    string `json:"name,omitzero"`
	URL     string `json:"url,omitzero"`
}

// ChatLinks answers GET /api/chat-links.
type ChatLinks struct {
	Links []ChatLink `json:"links"`
	Bots  []ChatBot  `json:"bots"`
}

// ChatLink is a chat account that decides as the person Name.
type ChatLink struct {
	ID        string    `json:"id"`
	Name      string    `json:"name"`
	Service   string    `json:"service"`
	Account   string    `json:"account"`
	CreatedAt time.Time `json:"createdAt"`
}
