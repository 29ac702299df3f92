create table note (id uuid primary key default gen_random_uuid(), body text, made timestamp not null default now());
insert into note (body) values ('a'), ('a');
insert into note (body, made) values ('b', '1999-01-01');
