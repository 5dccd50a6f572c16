// Tells the server the browser's time zone. A page that has shown times in another zone is loaded again, once.
function reportZone() {
  const { zone, reloadable } = document.querySelector('.sc').dataset;
  const own = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const cookie = `contents-zone=${encodeURIComponent(own)}`;
  const isReported = () => document.cookie.split('; ').includes(cookie);
  if (!zone || !own || isReported()) return;
  document.cookie = `${cookie}; Path=/; Max-Age=31536000; SameSite=Lax`;
  const showsTimes = document.querySelector(
    '.sc :is(time, [type=datetime-local], [data-zoned])',
  );
  if (zone !== own && showsTimes && reloadable && isReported())
    location.reload();
}

if (document.querySelector('.sc')) reportZone();
