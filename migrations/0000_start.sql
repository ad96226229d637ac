CREATE TABLE `edgeline_cache_counts` (
	`id` integer PRIMARY KEY NOT NULL,
	`hits` integer NOT NULL,
	`misses` integer NOT NULL,
	`generation` integer DEFAULT 0 NOT NULL,
	`written` integer DEFAULT 0 NOT NULL
);
--> statement-breakpoint
CREATE TABLE `edgeline_cache_entries` (
	`key` text PRIMARY KEY NOT NULL,
	`kind` text NOT NULL,
	`provider` text,
	`recipe` text,
	`digest` text NOT NULL,
	`bytes` integer NOT NULL,
	`expires_at` integer,
	`used_at` real NOT NULL,
	`text` text,
	`seal` text
);
--> statement-breakpoint
CREATE INDEX `edgeline_cache_entries_recipe` ON `edgeline_cache_entries` (`recipe`) WHERE recipe is not null;--> statement-breakpoint
CREATE INDEX `edgeline_cache_entries_digest` ON `edgeline_cache_entries` (`digest`) WHERE text is null;--> statement-breakpoint
CREATE TABLE `edgeline_callbacks` (
	`run_id` text PRIMARY KEY NOT NULL,
	`message_id` text NOT NULL,
	`status` text NOT NULL,
	`attempts` integer NOT NULL,
	`next_at` integer NOT NULL,
	`lease_token` text,
	`error` text,
	`target` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `edgeline_callbacks_due` ON `edgeline_callbacks` (`status`,`next_at`);--> statement-breakpoint
CREATE TABLE `edgeline_chunks` (
	`digest` text NOT NULL,
	`seq` integer NOT NULL,
	`bytes` integer NOT NULL,
	`text` text NOT NULL,
	PRIMARY KEY(`digest`, `seq`)
);
--> statement-breakpoint
CREATE TABLE `edgeline_deliveries` (
	`id` text PRIMARY KEY NOT NULL,
	`trigger` text NOT NULL,
	`sender_id` text,
	`type` text,
	`status` text NOT NULL,
	`run_id` text,
	`received_at` integer NOT NULL,
	`errors` text,
	`event` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `edgeline_deliveries_trigger` ON `edgeline_deliveries` (`trigger`,`id`);--> statement-breakpoint
CREATE INDEX `edgeline_deliveries_status` ON `edgeline_deliveries` (`trigger`,`status`,`id`);--> statement-breakpoint
CREATE UNIQUE INDEX `edgeline_deliveries_sender` ON `edgeline_deliveries` (`trigger`,`sender_id`);--> statement-breakpoint
CREATE TABLE `edgeline_pins` (
	`owner` text NOT NULL,
	`digest` text NOT NULL,
	PRIMARY KEY(`owner`, `digest`)
);
--> statement-breakpoint
CREATE INDEX `edgeline_pins_digest` ON `edgeline_pins` (`digest`);--> statement-breakpoint
CREATE TABLE `edgeline_pipelines` (
	`name` text PRIMARY KEY NOT NULL,
	`archived_at` integer
);
--> statement-breakpoint
CREATE TABLE `edgeline_runs` (
	`id` text PRIMARY KEY NOT NULL,
	`pipeline` text NOT NULL,
	`version` integer NOT NULL,
	`status` text NOT NULL,
	`trigger` text,
	`delivery_id` text,
	`sender_id` text,
	`replay_of` text,
	`idempotency_key` text,
	`fingerprint` text,
	`attempts` integer NOT NULL,
	`strikes` integer NOT NULL,
	`lease_token` text,
	`lease_until` integer,
	`executed` integer NOT NULL,
	`cached` integer NOT NULL,
	`created_at` integer NOT NULL,
	`started_at` integer,
	`finished_at` integer,
	`error` text,
	`options` text NOT NULL,
	`params` text NOT NULL,
	`result` text
);
--> statement-breakpoint
CREATE INDEX `edgeline_runs_pipeline` ON `edgeline_runs` (`pipeline`,`id`);--> statement-breakpoint
CREATE INDEX `edgeline_runs_status` ON `edgeline_runs` (`status`,`id`);--> statement-breakpoint
CREATE INDEX `edgeline_runs_trigger` ON `edgeline_runs` (`trigger`,`id`) WHERE "trigger" is not null;--> statement-breakpoint
CREATE UNIQUE INDEX `edgeline_runs_idempotency` ON `edgeline_runs` (`pipeline`,`idempotency_key`) WHERE idempotency_key is not null;--> statement-breakpoint
CREATE TABLE `edgeline_triggers` (
	`name` text PRIMARY KEY NOT NULL,
	`write_id` text NOT NULL,
	`updated_at` integer NOT NULL,
	`definition` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `edgeline_versions` (
	`name` text NOT NULL,
	`version` integer NOT NULL,
	`write_id` text NOT NULL,
	`digest` text NOT NULL,
	`description` text,
	`created_at` integer NOT NULL,
	PRIMARY KEY(`name`, `version`)
);
