// The types that the page's JSDoc comments name. For editors only: this file is not served.

/** What an element can be given as content. Strings become text nodes, and falsy values are skipped. */
type Child = Node | string | false | null | undefined | Child[];

/** A JSON value that remembers how it was written. */
interface Value {
	/** The exact source text. */
	raw: string;
	/** The decoded text, if it is a string. */
	string?: string;
	/** The items, if it is an array. */
	items?: Value[];
	/** The members in source order, if it is an object. */
	members?: Map<string, Value>;
	/** The source text of its key, if it is a member. */
	rawKey?: string;
}

/** A wire.Request, where the other fields are listed. The browser has taken the name Request. */
interface HubRequest extends Record<string, any> {
	id: string;
	status: string;
	digest: string;
	rule?: string;
	ruleName?: string;
	effects?: string[];
	revision: number;
	context: Value;
	approvedContext?: Value;
}

/** A wire.Call: one entry of the activity. */
interface Call extends Record<string, any> {
	tool: string;
	args: Value;
	verdict: 'allow' | 'watch' | 'ask' | 'deny';
}

/** A chained command, as the hub cuts it. */
interface Parts {
	digest: string;
	parts: { text: string; asks: boolean; effects?: string[] }[];
}

/** A line of a diff. A note is a line of a patch that is no part of the file. */
interface Line {
	kind: 'same' | 'removed' | 'added' | 'note';
	text: string;
}

/** The person who is logged in. */
interface Viewer {
	name?: string;
	role?: 'member' | 'admin' | 'owner';
	workspace?: string;
}

/** What a dialog asks before an act. */
interface Question {
	title: string;
	text: string;
	fields?: Child;
	/** The label of the button that acts. */
	verb: string;
	/** Gets the fields' values, trimmed. If it resolves to an array, the dialog stays open and shows that. */
	act(values: Record<string, string | undefined>): Promise<unknown>;
}

/** A wire.List. */
interface RequestPage {
	pending: HubRequest[];
	history: HubRequest[];
	pendingTotal: number;
	nextCursor?: string;
}

/** A wire.Decision. */
interface Decision {
	/** Of the call on screen. A withdrawal needs none. */
	digest?: string;
	reason?: string;
	/** The JSON text of an edit. */
	args?: string;
	remember?: { scope: string; for: string };
}

/** A refusal by the hub. The status in http is 0 if no reply came. */
type HubError = Error & { http: number; code?: string; reason?: string };

/** The parameters after the "#" of the page's address. */
interface Route {
	view?: string;
	request?: string;
	run?: string;
	agent?: string;
	login?: string;
	/** The filters of the activity, beside agent. */
	q?: string;
	verdict?: string;
	rule?: string;
	days?: string;
}

/** A paused tab is a hidden one that leaves the event stream to another. */
type Connection = 'connecting' | 'live' | 'down' | 'paused';

/** What follow tells the page. */
interface Follower {
	/** Reads everything again. If that fails, the stream starts over. */
	resync(): Promise<void>;
	event(event: { type: string; request?: HubRequest }): void;
	state(state: Connection): void;
}

/** Something that fills the large pane. */
interface View {
	node: HTMLElement;
	/** Called each time it comes on screen. */
	enter(): void;
	/** Takes any copy of any request, stale ones too. */
	update?(request: HubRequest): void;
	/** Whether it holds a half-written reason or edit. */
	hasDraft?(): boolean;
	/** The requests that a run shows. */
	ids?(): string[];
	/** Reads what it shows again. */
	reload?(): Promise<void>;
}

/** What the view of a request needs from its page. */
interface ReviewHost {
	/** Records a decision, and passes the request's new state to the view's update before it resolves. */
	send(verb: 'approve' | 'reject', decision: Decision): Promise<void>;
	/** Takes back an approval, and passes on the new state as send does. A signed link cannot. */
	withdraw?(reason?: string): Promise<unknown>;
	/** What the agent did just before. */
	recent?: HTMLElement;
	/** Says whether the agent is connected. */
	presence?: HTMLElement;
	/** More buttons for the heading. */
	tools?: Child;
}

/** What the view of a run needs from its page. */
interface RunHost {
	/** The run's pending requests as of now. */
	pending(): HubRequest[];
	approve(id: string, decision: Decision): Promise<unknown>;
	tools: Child;
}

/** What the large pane needs from the rest of the page. */
interface DetailHost {
	pending(): HubRequest[];
	/** Told of each copy of a request that the pane reads. */
	learned(request: HubRequest): void;
	/** Told when the reviewer settles the open request. */
	decided(request: HubRequest): void;
}

/** An edit in progress. */
interface Editor {
	node: HTMLElement;
	/** Gives the edited JSON, or undefined if nothing differs. Throws a sentence for the reviewer if it is not valid. */
	read(): string | undefined;
}
