export const STYLE_SHEET: string = `
body { max-width: 62rem; margin: 0 auto; padding: 2rem 1.25rem; color: #1f2933; background: #fff;
  font: 15px/1.5 Helvetica, Arial, sans-serif; overflow-wrap: anywhere; }
h1 { margin: 0 0 0.75rem; font-size: 1.7rem; }
h2 { margin: 2.5rem 0 1.25rem; padding-bottom: 0.3rem; border-bottom: 2px solid #1d4e89; font-size: 1.2rem; break-after: avoid; }
code { display: block; padding: 0.45rem 0.8rem; background: #f3f5f8; font: 14px/1.4 Menlo, Consolas, monospace; }
dl { display: flex; flex-wrap: wrap; gap: 0.75rem 3rem; margin: 1.25rem 0; }
dt, .note, figcaption, footer { color: #52606d; font-size: 0.87rem; }
dd { margin: 0; color: #1d4e89; font-size: 1.5rem; }
.note { margin: 0.3rem 0; }
.grid { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(24rem, 100%), 1fr)); gap: 1.75rem 2.5rem; margin-bottom: 1.5rem; }
figure { margin: 0; break-inside: avoid; }
figure svg { display: block; width: 100%; height: auto; }
table { width: 100%; border-collapse: collapse; font-size: 0.93rem; font-variant-numeric: tabular-nums; }
th, td { padding: 0.28rem 0 0.28rem 1rem; border-bottom: 1px solid #e4e7eb; text-align: right; white-space: nowrap; }
th { border-color: #9aa5b1; }
th:first-child, td:first-child { padding-left: 0; text-align: left; white-space: normal; }
.warnings { margin: 0 0 1.5rem; padding: 0.6rem 1rem 0.6rem 2rem; border-left: 4px solid #c8553d; background: #fdf3f0; }
footer { margin-top: 3rem; }
`;
